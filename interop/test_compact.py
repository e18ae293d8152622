"""`gfs run compact` keeps every value and type of what other programs wrote, as they and DuckDB see it."""

import random
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest

from harness import Cluster


def sample(seed: int, rows: int) -> pa.Table:
    r = random.Random(seed)

    def column(value: Callable[[], object], kind: pa.DataType) -> pa.Array:
        return pa.array([None if r.random() < 0.2 else value() for _ in range(rows)], kind)

    user = pa.struct([("age", pa.int16()), ("scores", pa.map_(pa.string(), pa.int64()))])
    return pa.table(
        {
            "ok": column(lambda: r.random() < 0.5, pa.bool_()),
            "unsigned": column(lambda: r.getrandbits(64), pa.uint64()),
            "real": column(lambda: r.random() - 0.5, pa.float64()),
            "text": column(lambda: "é" * r.randint(0, 50), pa.string()),
            "price": column(lambda: Decimal(r.randint(-(10**8), 10**8)) / 100, pa.decimal128(12, 2)),
            "wide": column(lambda: Decimal(r.randint(-(10**25), 10**25)) / 1000, pa.decimal128(30, 3)),
            "local": column(lambda: r.getrandbits(60), pa.timestamp("ns")),
            "zoned": column(lambda: r.getrandbits(50), pa.timestamp("us", "Europe/Paris")),
            "took": column(lambda: r.getrandbits(20), pa.duration("ms")),
            "nothing": pa.nulls(rows),
            "no_text": pa.nulls(rows, pa.string()),
            "kind": column(lambda: r.choice("abc"), pa.string()).dictionary_encode(),
            "lists": column(lambda: [None, [], [1, None]][: r.randint(0, 3)], pa.list_(pa.list_(pa.int32()))),
            "user": column(lambda: {"age": 3, "scores": [("x", 1), ("y", None)][: r.randint(0, 2)]}, user),
            "id": pa.ExtensionArray.from_storage(pa.uuid(), column(lambda: r.randbytes(16), pa.binary(16))),
        }
    )


def by_duckdb(table: pa.Table, path: Path) -> None:
    duckdb.from_arrow(table).project("*, interval 3 day as span, '[1]'::json as doc").write_parquet(str(path))


def by_polars(table: pa.Table) -> pl.DataFrame:
    return pl.DataFrame(table.drop_columns(["id", "kind"]))


def as_stream(table: pa.Table, path: Path) -> None:
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table)


WRITERS: dict[str, Callable[[pa.Table, Path], object]] = {
    "pyarrow.parquet": lambda t, path: pq.write_table(t, path, row_group_size=100),
    "int96.parquet": lambda t, path: pq.write_table(t, path, use_deprecated_int96_timestamps=True),
    "v2.parquet": lambda t, path: pq.write_table(
        t, path, data_page_version="2.0", compression="brotli", write_page_index=True, store_decimal_as_integer=True
    ),
    "duckdb.parquet": by_duckdb,
    "polars.parquet": lambda t, path: by_polars(t).write_parquet(path),
    "pandas.parquet": lambda t, path: t.select(["real", "zoned", "took"]).to_pandas().to_parquet(path),
    "pyarrow.arrow": lambda t, path: feather.write_feather(t.drop_columns("kind"), path, chunksize=100),
    "polars.arrow": lambda t, path: by_polars(t).write_ipc(path),
    "pyarrow.arrows": as_stream,
}

READERS: dict[str, Callable[[Path], pa.Table]] = {
    ".parquet": pq.read_table,
    ".arrow": feather.read_table,
    ".arrows": lambda path: pa.ipc.open_stream(path).read_all(),
}


@pytest.fixture(scope="module")
def tables(cluster: Cluster, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Has a directory for each writer, under before/ and after/."""
    root = tmp_path_factory.mktemp("compact")
    samples = [sample(seed, rows) for seed, rows in enumerate([3, 300, 0, 1])]
    for name, write in WRITERS.items():
        (root / "before" / name).mkdir(parents=True)
        for i, table in enumerate(samples):
            write(table, root / "before" / name / f"{i}-{name}")
    cluster.gfs("put", "-r", root / "before", "/compact")
    cluster.gfs("run", "compact", "gfs:/compact")
    cluster.gfs("get", "-r", "/compact", root / "after")
    return root


@pytest.mark.parametrize("name", WRITERS)
def test_values_and_types_are_kept(tables: Path, name: str) -> None:
    parts = sorted((tables / "before" / name).iterdir())
    (merged,) = (tables / "after" / name).glob("[!_]*")
    read = READERS[merged.suffix]
    got = read(merged)
    got.validate(full=True)
    assert got.schema.equals(read(parts[0]).schema, check_metadata=True)
    assert got.to_pylist() == [row for part in parts for row in read(part).to_pylist()]
    if merged.suffix != ".parquet":
        return

    file = pq.ParquetFile(merged)
    assert file.num_row_groups == 1
    assert file.schema.equals(pq.ParquetFile(parts[0]).schema)
    before, after = duckdb.read_parquet([str(part) for part in parts]), duckdb.read_parquet(str(merged))
    assert after.types == before.types
    assert after.project("columns(*)::varchar").fetchall() == before.project("columns(*)::varchar").fetchall()
    for i in range(file.metadata.num_columns):
        chunk = file.metadata.row_group(0).column(i)
        if chunk.path_in_schema in ("ok", "unsigned", "real", "price", "wide"):
            values = got[chunk.path_in_schema].drop_null().to_pylist()
            assert (chunk.statistics.min, chunk.statistics.max) == (min(values), max(values))


def test_pandas_numbers_the_rows(tables: Path) -> None:
    (merged,) = (tables / "after" / "pandas.parquet").glob("part-*")
    assert list(pq.read_table(merged).to_pandas().index) == list(range(304))


def test_categories_are_kept(cluster: Cluster, tmp_path: Path) -> None:
    """Each part's names fit in indexes of 8 bits, and those of all parts do not."""
    before, after = tmp_path / "before", tmp_path / "after"
    before.mkdir()
    for i in range(3):
        level = pd.Categorical(["high", "low"] * 50, ["low", "mid", "high"], ordered=True)
        name = pd.Categorical([f"{i}-{row}" for row in range(100)])
        pd.DataFrame({"level": level, "name": name}).to_parquet(before / f"{i}.parquet")
    cluster.gfs("put", "-r", before, "/categories")
    cluster.gfs("run", "compact", "gfs:/categories")
    cluster.gfs("get", "-r", "/categories", after)
    (merged,) = after.glob("[!_]*")
    pd.testing.assert_frame_equal(pd.read_parquet(merged), pd.read_parquet(before))
    assert pl.read_parquet(merged).rows() == pl.read_parquet(before / "*.parquet").rows()
