"""The lines in docs/tables.md read a table that has gained a column, and a field of a struct."""

from decimal import Decimal
from pathlib import Path
from urllib.parse import urlsplit

import duckdb
import fsspec
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from harness import Cluster

EVENTS = [
    b'{"ts":"2026-03-01T09:00:00Z","id":1,"u":{"a":1},"note":null}\n',
    b'{"ts":"2026-03-02T09:00:00Z","id":2,"u":{"a":2,"b":3},"note":"x","price":1.5}\n',
    b'{"ts":"2026-03-03T09:00:00Z","id":3,"price":1.25}\n',
]
COLUMNS = ["id", "u", "note", "price"]
ROWS = [
    (1, {"a": 1, "b": None}, None, None),
    (2, {"a": 2, "b": 3}, "x", Decimal("1.5")),
    (3, None, None, Decimal("1.25")),
]


@pytest.fixture(scope="module")
def stored(cluster: Cluster) -> str:
    cluster.gfs("topic", "create", "/growing/events")
    for event in EVENTS:
        cluster.gfs("append", "/growing/events", stdin=event)
        daily = ["--incremental", "--partition-by", "day=day(ts)", "--format", "parquet"]
        cluster.gfs("run", "select", "gfs:/growing/events", *daily, "--output", "gfs:/growing/table")
    return "/growing/table"


@pytest.fixture(scope="module")
def copy(cluster: Cluster, stored: str, tmp_path_factory: pytest.TempPathFactory) -> Path:
    local = tmp_path_factory.mktemp("copy") / "table"
    cluster.gfs("get", "-r", stored, local)
    return local


QUERY = "SELECT id, u, note, price FROM read_parquet(?, union_by_name=true) ORDER BY id"


def test_duckdb(copy: Path) -> None:
    assert duckdb.execute(QUERY, [f"{copy}/**/*.parquet"]).fetchall() == ROWS


def test_duckdb_through_the_gateway(cluster: Cluster, stored: str) -> None:
    gateway = urlsplit(cluster.gateway)
    files = fsspec.filesystem("webhdfs", host=gateway.hostname, port=gateway.port, token=cluster.hadoop_token())
    with duckdb.connect() as connection:
        connection.register_filesystem(files)
        assert connection.execute(QUERY, [f"webhdfs://{stored}/**/*.parquet"]).fetchall() == ROWS


def united(path: Path) -> pa.Table:
    parts = ds.dataset(path, partitioning="hive")
    schema = pa.unify_schemas([parts.schema, *(part.physical_schema for part in parts.get_fragments())])
    return ds.dataset(path, schema, partitioning="hive").to_table()


def test_pyarrow(copy: Path) -> None:
    rows = united(copy).select(COLUMNS).sort_by("id").to_pylist()
    assert [tuple(row.values()) for row in rows] == ROWS


def test_pandas(copy: Path) -> None:
    assert united(copy).to_pandas().sort_values("id")["price"].tolist() == [row[-1] for row in ROWS]


def test_polars(copy: Path) -> None:
    assert pl.DataFrame(united(copy)).select(COLUMNS).sort("id").rows() == ROWS
