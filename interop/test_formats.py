"""pyarrow, DuckDB and pandas read our Arrow, Parquet, CSV and JSON Lines, and we read their Arrow and Parquet."""

import random
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import harness

ROWS = 1500


@pytest.fixture(scope="module")
def recode(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return harness.build_job("recode", tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="module")
def table() -> Any:
    rng = random.Random(1)

    def maybe(make: Callable[[], Any]) -> Any:
        return None if rng.random() < 0.15 else make()

    def some(make: Callable[[], Any]) -> list[Any]:
        return [maybe(make) for _ in range(rng.randrange(4))]

    def signed(bits: int) -> int:
        return rng.getrandbits(bits) - (1 << (bits - 1))

    def word() -> str:
        return "préfixe"[: rng.randrange(8)] + "x" * rng.randrange(3)

    def item() -> dict[str, Any]:
        return {"id": signed(32), "tags": maybe(lambda: some(word))}

    item_type = pa.struct([pa.field("id", pa.int32(), nullable=False), ("tags", pa.list_(pa.string()))])
    columns: dict[str, tuple[Any, Callable[[], Any]]] = {
        "bool": (pa.bool_(), lambda: rng.random() < 0.5),
        "i8": (pa.int8(), lambda: signed(8)),
        "u16": (pa.uint16(), lambda: rng.getrandbits(16)),
        "i32": (pa.int32(), lambda: signed(32)),
        "u32": (pa.uint32(), lambda: rng.getrandbits(32)),
        "i64": (pa.int64(), lambda: signed(64)),
        "u64": (pa.uint64(), lambda: rng.getrandbits(64)),
        "f32": (pa.float32(), rng.random),
        "f64": (pa.float64(), rng.random),
        "text": (pa.string(), word),
        "bytes": (pa.binary(), lambda: rng.randbytes(rng.randrange(5))),
        "fixed": (pa.binary(3), lambda: rng.randbytes(3)),
        "price": (pa.decimal128(9, 2), lambda: Decimal(signed(24)).scaleb(-2)),
        "wide": (pa.decimal128(27, 4), lambda: Decimal(signed(80)).scaleb(-4)),
        "day": (pa.date32(), lambda: date(rng.randrange(1, 9999), 2, 3)),
        "clock": (pa.time64("us"), lambda: time(rng.randrange(24), 1, 2, 3)),
        "naive": (pa.timestamp("us"), lambda: datetime(rng.randrange(1700, 2200), 12, 31, 1, 2, 3, 4)),
        "utc": (pa.timestamp("us", "UTC"), lambda: signed(50)),
        "item": (item_type, item),
        "items": (pa.list_(item_type), lambda: some(item)),
        "grid": (pa.list_(pa.list_(pa.int64())), lambda: some(lambda: some(lambda: signed(9)))),
        "map": (pa.map_(pa.string(), pa.int64()), lambda: [(k, maybe(lambda: 1)) for k in "ab"[: rng.randrange(3)]]),
    }
    return pa.table({name: pa.array([maybe(make) for _ in range(ROWS)], t) for name, (t, make) in columns.items()})


def ours(source: Path) -> list[Any]:
    """Returns what recode wrote, as pyarrow reads it."""
    tables = [pa.ipc.open_file(f"{source}.arrow").read_all(), pq.read_table(f"{source}.parquet")]
    for each in tables:
        each.validate(full=True)
    return tables


def test_files_of_pyarrow(recode: Path, table: Any, tmp_path: Path) -> None:
    delta = {"i32": "DELTA_BINARY_PACKED", "i64": "DELTA_BINARY_PACKED", "bytes": "DELTA_LENGTH_BYTE_ARRAY"}
    delta |= {"text": "DELTA_BYTE_ARRAY", "fixed": "DELTA_BYTE_ARRAY", "bool": "RLE"}
    split = dict.fromkeys(["f32", "f64", "i64", "fixed"], "BYTE_STREAM_SPLIT")
    ways: list[dict[str, Any]] = [
        {"compression": codec, "data_page_version": version}
        for codec in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]
        for version in ["1.0", "2.0"]
    ]
    ways += [
        {"use_dictionary": False, "column_encoding": delta, "data_page_version": "2.0"},
        {"use_dictionary": False, "column_encoding": split, "write_page_checksum": True},
        {"dictionary_pagesize_limit": 300, "store_decimal_as_integer": True, "write_page_index": True},
        {"use_deprecated_int96_timestamps": True, "use_compliant_nested_type": False},
    ]
    files = [tmp_path / str(i) for i in range(len(ways))]
    for file, way in zip(files, ways, strict=True):
        pq.write_table(table, file, row_group_size=700, data_page_size=900, write_batch_size=200, **way)
    files.append(tmp_path / "lz4.feather")
    with pa.ipc.new_file(files[-1], table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(table, max_chunksize=400)
    harness.run([recode, *files])
    for file, way in zip(files, [*ways, {}], strict=True):
        for got in ours(file):
            if "use_deprecated_int96_timestamps" in way:  # which has no zone
                got = got.cast(table.schema)
            assert got.equals(table), way


def test_statistics_are_true(recode: Path, table: Any, tmp_path: Path) -> None:
    pq.write_table(table, tmp_path / "in")
    harness.run([recode, tmp_path / "in"])
    group = pq.read_metadata(tmp_path / "in.parquet").row_group(0)
    chunks = {group.column(i).path_in_schema: group.column(i).statistics for i in range(group.num_columns)}
    checked = [name for name in table.column_names if chunks.get(name) and chunks[name].has_min_max]
    assert checked == [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    for name in checked:
        want = pc.min_max(table[name]).as_py()
        got = chunks[name]
        assert (got.min, got.max, got.null_count) == (want["min"], want["max"], table[name].null_count), name


def test_projection_and_empty_files(recode: Path, table: Any, tmp_path: Path) -> None:
    pq.write_table(table, tmp_path / "in")
    pq.write_table(table.slice(0, 0), tmp_path / "no-rows")
    pd.DataFrame().to_parquet(tmp_path / "nothing")
    harness.run([recode, f"{tmp_path}/in:items.tags:text", tmp_path / "no-rows", tmp_path / "nothing"])
    want = [
        {"items": row["items"] and [item and {"tags": item["tags"]} for item in row["items"]], "text": row["text"]}
        for row in table.select(["items", "text"]).to_pylist()
    ]
    assert [got.to_pylist() for got in ours(tmp_path / "in")] == [want, want]
    assert [len(got) for name in ["no-rows", "nothing"] for got in ours(tmp_path / name)] == [0] * 4
    assert duckdb.read_parquet(f"{tmp_path}/nothing.parquet").fetchall() == []


def test_files_of_duckdb(recode: Path, table: Any, tmp_path: Path) -> None:
    db = duckdb.connect()
    db.register("source", table)
    ways = ["COMPRESSION snappy", "COMPRESSION lz4", "COMPRESSION zstd, PARQUET_VERSION v2"]
    files = [tmp_path / str(i) for i in range(len(ways))]
    for file, way in zip(files, ways, strict=True):
        db.execute(f"COPY source TO '{file}' (FORMAT parquet, {way})")
    harness.run([recode, *files])
    want = db.sql("FROM source").to_arrow_table()
    for file in files:
        assert db.read_parquet(f"{file}.parquet").to_arrow_table().equals(want)
        assert db.from_arrow(ours(file)[0]).to_arrow_table().equals(want)


def test_files_of_pandas(recode: Path, tmp_path: Path) -> None:
    times = pd.to_datetime(["2024-01-31 12:00:00.000000001", None])
    frame = pd.DataFrame({"kind": pd.Categorical(["a", None]), "at": times, "none": [None, None], "s": ["", "b"]})
    frame.to_parquet(tmp_path / "in")
    harness.run([recode, tmp_path / "in"])
    for got in ours(tmp_path / "in"):
        assert got.to_pylist() == pq.read_table(tmp_path / "in").to_pylist()


def test_bundled_jobs(cluster: harness.Cluster, tmp_path: Path) -> None:
    def count(output: str, *flags: str) -> None:
        cluster.gfs("run", "wordcount", "-", "--reducers=2", "-o", output, *flags, stdin=b"b 007 b", cwd=tmp_path)

    want = [("b", 2), ("007", 1)]
    for name in ["w.parquet", "w.arrow", "w.jsonl", "gfs:/formats/w.parquet"]:
        count(name)
    count("w.csv", "--exact-csv")
    cluster.gfs("get", "-r", "/formats/w.parquet", tmp_path / "parts")
    for name in ["w.parquet", "w.jsonl", "w.csv"]:
        assert duckdb.sql(f"FROM '{tmp_path / name}'").fetchall() == want
    assert duckdb.read_parquet(f"{tmp_path}/parts/part-*").fetchall() == want
    arrow = pa.ipc.open_file(tmp_path / "w.arrow").read_all()
    for got in [arrow, pq.read_table(tmp_path / "w.parquet"), pq.read_table(tmp_path / "parts")]:
        assert got.to_pydict() == {"word": ["b", "007"], "count": [2, 1]}
