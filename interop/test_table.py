"""DuckDB, pyarrow, pandas and polars read the values of a table's partitions."""

from pathlib import Path
from urllib.parse import urlsplit

import duckdb
import fsspec
import pandas as pd
import polars as pl
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import table
from harness import Cluster

COLUMNS = ["n", "odd", "label"]


@pytest.fixture(scope="module")
def stored(cluster: Cluster, tmp_path_factory: pytest.TempPathFactory) -> str:
    return table.write(cluster, "/partitions", tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="module")
def copy(cluster: Cluster, stored: str, tmp_path_factory: pytest.TempPathFactory) -> Path:
    local = tmp_path_factory.mktemp("copy") / "table"
    cluster.gfs("get", "-r", stored, local)
    assert (local / "_checkpoint").is_dir()
    return local


def test_duckdb(copy: Path) -> None:
    rows = duckdb.execute("SELECT n, odd, label FROM read_parquet(?)", [f"{copy}/**/*.parquet"]).fetchall()
    assert sorted(rows) == table.ROWS


def test_pyarrow(copy: Path) -> None:
    rows = pq.read_table(copy, columns=COLUMNS).to_pylist()
    assert sorted(tuple(row.values()) for row in rows) == table.ROWS


def test_pyarrow_through_the_gateway(cluster: Cluster, stored: str) -> None:
    gateway = urlsplit(cluster.gateway)
    files = fsspec.filesystem("webhdfs", host=gateway.hostname, port=gateway.port, token=cluster.hadoop_token())
    rows = pq.read_table(stored, columns=COLUMNS, filesystem=files).to_pylist()
    assert sorted(tuple(row.values()) for row in rows) == table.ROWS


def test_pandas(copy: Path) -> None:
    # pd.read_parquet makes categories of the keys, and pyarrow cannot do that if one is null.
    rows = ds.dataset(copy, partitioning="hive").to_table(COLUMNS).to_pandas().itertuples(index=False)
    assert sorted((n, odd, None if pd.isna(label) else label) for n, odd, label in rows) == table.ROWS


def test_polars(copy: Path) -> None:
    rows = pl.read_parquet(f"{copy}/**/*.parquet", hive_partitioning=True).select(COLUMNS).rows()
    assert sorted(rows) == table.ROWS
