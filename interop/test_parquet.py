"""Go structs are read from the Parquet files of pyarrow, DuckDB and pandas, and those three read what is written."""

import json
import math
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import harness

ITEM = pa.struct([pa.field("name", pa.string(), nullable=False), ("count", pa.int16())])
SCHEMA = pa.schema(
    [
        pa.field("order_id", pa.uint64(), nullable=False),
        ("note", pa.string()),
        ("paid", pa.bool_()),
        ("weight", pa.float64()),
        ("price", pa.decimal128(9, 2)),
        ("total", pa.decimal128(30, 4)),
        ("at", pa.timestamp("us", "UTC")),
        ("clock", pa.timestamp("ms")),
        ("day", pa.date32()),
        ("wait", pa.duration("ns")),
        ("items", pa.list_(pa.field("element", ITEM, nullable=False))),
        ("stock", pa.map_(pa.string(), pa.int32())),
    ]
)


@pytest.fixture(scope="module")
def orders(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return harness.build_job("orders", tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="module")
def table() -> Any:
    rng = random.Random(2)

    def order(i: int) -> dict[str, Any]:
        values = {
            "note": rng.choice(["", "new", "später"]),
            "paid": rng.random() < 0.5,
            "weight": rng.random(),
            "price": Decimal(rng.randrange(-9999, 9999)).scaleb(-2),
            "total": Decimal(rng.getrandbits(80) - (1 << 79)).scaleb(-4),
            "at": datetime(1969, 12, 31, tzinfo=UTC) + timedelta(microseconds=rng.getrandbits(40)),
            "clock": datetime(rng.randrange(1, 9999), 2, 3, 4, 5, 6, 7000),
            "day": date(rng.randrange(1, 9999), 2, 3),
            "wait": timedelta(microseconds=rng.randrange(-9, 10**9)),
            "items": [{"name": "n" * n, "count": n or None} for n in range(rng.randrange(3))],
            "stock": [(key, rng.randrange(9)) for key in "ab"[: rng.randrange(3)]],
        }
        return {"order_id": i << 53} | {name: value for name, value in values.items() if rng.random() < 0.9}

    return pa.Table.from_pylist([order(i) for i in range(2000)], SCHEMA)


def test_every_codec(orders: Path, table: Any, tmp_path: Path) -> None:
    codecs = {"": "SNAPPY", "zstd": "ZSTD", "gzip": "GZIP", "lz4": "LZ4_RAW", "none": "UNCOMPRESSED"}
    files = {tmp_path / f"in-{codec}": codec for codec in codecs}
    for file in files:
        pq.write_table(table, file, row_group_size=500)
    harness.run([orders, *(f"{file}:{codec}" for file, codec in files.items())])
    db = duckdb.connect()
    for file, codec in files.items():
        ours = f"{file}.parquet"
        got = pq.read_table(ours, page_checksum_verification=True)
        got.validate(full=True)
        assert got.equals(table), codec
        assert db.read_parquet(ours).to_arrow_table().equals(db.read_parquet(str(file)).to_arrow_table())
        pd.testing.assert_frame_equal(pd.read_parquet(ours), pd.read_parquet(file))
        chunks = f"SELECT DISTINCT compression, stats_distinct_count FROM parquet_metadata('{ours}')"
        assert db.sql(chunks).fetchall() == [(codecs[codec], None)]


def test_what_a_joined_file_says_of_itself(orders: Path, table: Any, tmp_path: Path) -> None:
    pq.write_table(table, tmp_path / "in", row_group_size=500)
    harness.run([orders, tmp_path / "in"])
    ours, theirs = pq.read_metadata(tmp_path / "in.parquet"), pq.read_metadata(tmp_path / "in")
    assert ours.num_row_groups == 4
    for group in range(4):
        chunks = [ours.row_group(group).column(i) for i in range(ours.num_columns)]
        for i, chunk in enumerate(chunks):
            got, want = chunk.statistics, theirs.row_group(group).column(i).statistics
            assert got.has_min_max and not got.has_distinct_count
            assert (got.min, got.max, got.null_count) == (want.min, want.max, want.null_count), chunk.path_in_schema
        indexed = {chunk.path_in_schema for chunk in chunks if "RLE_DICTIONARY" in chunk.encodings}
        assert indexed == {chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page}
        assert "note" in indexed and "order_id" not in indexed
    legacy = f"SELECT converted_type FROM parquet_schema('{tmp_path}/in.parquet') WHERE name = 'clock'"
    assert duckdb.sql(legacy).fetchall() == [("TIMESTAMP_MILLIS",)]

    content = (tmp_path / "in.parquet").read_bytes()
    with pytest.raises(OSError, match="CRC"):
        pq.read_table(pa.BufferReader(content.replace(b"new", b"old", 1)), page_checksum_verification=True)


def test_duckdb_loses_no_row_by_our_statistics(orders: Path, tmp_path: Path) -> None:
    long = "é" * 40
    edges: dict[str, list[Any]] = {
        "order_id": [0, 1, 2**63 - 1, 2**63, 2**64 - 1],
        "weight": [-math.inf, -1.0, -0.0, 0.0, 1.0, math.inf, math.nan, None],
        "total": [Decimal(n) for n in ["-1e20", "-0.0129", "0", "0.0128", "1e20"]] + [None],
        "note": ["", "z", long, long + "a", long + "z", "\U0010ffff" * 20, None],
    }
    rng = random.Random(3)
    columns = {name: rng.choices(values, k=60) for name, values in edges.items()}
    source = pa.table(columns, pa.schema([SCHEMA.field(name) for name in edges]))
    pq.write_table(source, tmp_path / "in", row_group_size=2)
    harness.run([orders, tmp_path / "in"])
    assert pq.read_metadata(tmp_path / "in.parquet").num_row_groups >= 10
    db = duckdb.connect()
    db.register("source", source)
    db.execute("CREATE TABLE truth AS FROM source")
    for name, kind in {"order_id": "UBIGINT", "weight": "DOUBLE", "total": "DECIMAL(30,4)", "note": "TEXT"}.items():
        values = [f"'{value}'::{kind}" for value in edges[name] if value is not None]
        tests = [f"{op} {value}" for op in ["=", "!=", "<", "<=", ">", ">="] for value in values]
        for test in [*tests, "IS NULL", "IS NOT NULL"]:
            count = f"SELECT count(*) FROM {{}} WHERE {name} {test}"
            got = db.sql(count.format(f"'{tmp_path}/in.parquet'")).fetchall()
            assert got == db.sql(count.format("truth")).fetchall(), (name, test)


def test_their_types_become_ours(orders: Path, tmp_path: Path) -> None:
    moment = datetime(2024, 2, 29, 1, 2, 3)
    frame = pd.DataFrame(
        {
            "Order ID": [7.0],
            "Note": pd.Categorical(["x"]),
            "At": [pd.Timestamp(moment, tz="UTC").tz_convert("Asia/Tokyo")],
            "Wait": pd.to_timedelta([90], unit="s").as_unit("ms"),
            "Paid": [None],
        }
    )
    frame.to_parquet(tmp_path / "pandas")
    pq.write_table(
        pa.table({"orderId": pa.array([7], pa.int8()), "at": [moment], "note": [b"x"], "unused": [1]}),
        tmp_path / "spark",
        flavor="spark",
    )
    duckdb.sql(
        f"""COPY (SELECT 7::DECIMAL(4,1) AS ORDER_ID, '{moment}'::TIMESTAMP_NS AS "at", 'x' AS note, 4.99 AS price,
        -0.25::DECIMAL(38,18) AS total, DATE '2024-02-29' AS day, [{{'name': 'n', 'size': 1, 'count': 2}}] AS items,
        MAP {{'a': 1::BIGINT}} AS stock) TO '{tmp_path}/duckdb' (FORMAT parquet)"""
    )
    common = {"OrderID": 7, "Note": "x", "At": "2024-02-29T01:02:03Z"}
    want = {
        "pandas": common | {"Wait": 90 * 10**9},
        "spark": common,
        "duckdb": common
        | {"Price": "4.99", "Total": "-1/4", "Day": "2024-02-29T00:00:00Z"}
        | {"Items": [{"Name": "n", "Count": 2}], "Stock": {"a": 1}},
    }
    harness.run([orders, *(tmp_path / name for name in want)])
    for name, fields in want.items():
        got = json.loads((tmp_path / f"{name}.jsonl").read_text())
        assert {key: value for key, value in got.items() if value is not None} == fields, name


def test_compression_of_bundled_jobs(cluster: harness.Cluster, tmp_path: Path) -> None:
    for output in ["local.parquet", "gfs:/parquet/zstd.parquet"]:
        flags = ["--reducers=2", "--compression=zstd", "-o", output]
        cluster.gfs("run", "wordcount", "-", *flags, stdin=b"b a b", cwd=tmp_path)
    cluster.gfs("get", "-r", "/parquet/zstd.parquet", tmp_path / "parts")
    assert not list(tmp_path.rglob("*.zst"))
    for files in [tmp_path / "local.parquet", tmp_path / "parts/part-*"]:
        assert duckdb.read_parquet(str(files)).fetchall() == [("b", 2), ("a", 1)]
        assert duckdb.sql(f"SELECT DISTINCT compression FROM parquet_metadata('{files}')").fetchall() == [("ZSTD",)]
