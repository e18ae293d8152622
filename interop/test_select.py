"""`gfs run select` gives what DuckDB gives for the same question in SQL, however the table is stored."""

import csv
import json
import random
import shlex
from collections.abc import Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import duckdb
import gfskit
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import events
import oracle
import queries
from events import KINDS, Event
from harness import Arg, Cluster
from oracle import Row
from queries import Expr, Query

FORMATS = ["jsonl", "parquet", "csv", "arrow", "tsv"]


def read_file(file: Path, extension: str) -> list[Event]:
    if extension == "parquet":
        return list(pq.ParquetFile(file).read().to_pylist())
    if extension == "arrow":
        return list(pa.ipc.open_file(file).read_all().to_pylist())
    with file.open(newline="", encoding="utf-8") as text:
        if extension == "jsonl":
            return [json.loads(line, parse_float=Decimal) for line in text]
        # A blank line is a null in a table of one column.
        rows = list(csv.reader(text, delimiter="," if extension == "csv" else "\t"))
        return [{name: Cell(cell) for name, cell in zip(rows[0], row or [""], strict=True)} for row in rows[1:]]


class Cell(str):
    """Text that stands for a value of any type, as in CSV or the name of a directory."""


def read_output(path: Path, extension: str) -> list[Event]:
    found = []
    for file in sorted(path.rglob("part-*")) if path.is_dir() else [path]:
        directories = [part.split("=") for part in file.relative_to(path).parts[:-1]]
        keys = {key: Cell("" if text == events.NULL_PARTITION else unquote(text)) for key, text in directories}
        found += [flatten(row) | keys for row in read_file(file, extension)]
    return found


def flatten(row: Event) -> Event:
    flat = {}
    for name, value in row.items():
        if name != "buyer":
            flat[name] = value
            continue
        buyer = (json.loads(value) if value and isinstance(value, Cell) else value) or {}
        flat |= {f"buyer.{member}": buyer.get(member) for member in ("country", "age")}
    return flat


def typed(value: Any, kind: str) -> object:
    """Leaves a value of the wrong type as it is, so that it differs from DuckDB's."""
    if isinstance(value, Cell) and kind != "text":
        is_text = value and kind in ("time", "date")
        value = str(value) if is_text else json.loads(value or "null", parse_float=Decimal)
    if isinstance(value, str) and kind in ("time", "date"):
        value = datetime.fromisoformat(value) if kind == "time" else date.fromisoformat(value)
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC).replace(tzinfo=None)
    return float(value) if kind == "float" and isinstance(value, int | Decimal) else value


def check(query: Query, rows: list[Event], output: Path, extension: str) -> None:
    table = events.flat_table(rows, list(KINDS)).append_column("place", pa.array(range(len(rows)), pa.int64()))
    db = duckdb.connect()
    db.from_arrow(table).create("events")
    print(query.sql())
    result, found = query.result(), read_output(output, extension)
    for names in {tuple(row) for row in found}:
        # The order of an input's own fields is not known, since JSON may leave out nulls.
        assert (
            names == tuple(result)
            if (query.columns or query.grouped) and not query.partition
            else set(names) == set(result)
        )
    got = [tuple(typed(row[name], e.kind) for name, e in result.items()) for row in found]
    want = db.execute(query.sql()).fetchall()
    untyped = [extension in ("csv", "tsv") or name in query.partition for name in result]
    oracle.assert_same(without_empty_text(got, untyped), without_empty_text(want, untyped), not query.partition)


def without_empty_text(rows: list[Row], where: list[bool]) -> list[Row]:
    """An empty cell, or the directory of a null, may stand for empty text too."""
    return [tuple(None if v == "" and there else v for v, there in zip(row, where, strict=True)) for row in rows]


def select(cluster: Cluster, directory: Path, extension: str, *args: Arg) -> None:
    command = ["run", "select", *args, "--format", extension, *["--exact-csv"] * (extension == "csv")]
    print("gfs", shlex.join(map(str, command)))
    cluster.gfs(*command, cwd=directory)


def ask(cluster: Cluster, r: random.Random, rows: list[Event], directory: Path, *source: Arg) -> None:
    """Checks several queries of one input."""
    for i, make in enumerate([queries.random_rows_query, queries.random_groups_query] * 2):
        query, extension = make(r), r.choice(FORMATS)
        if not (rows or query.columns or query.grouped) and extension in ("parquet", "arrow"):
            extension = "csv"  # empty JSON has no columns to copy, and those formats are refused without any
        queries.add_order(r, query)
        if r.random() < 0.15:
            queries.add_partition(r, query)
        select(
            cluster, directory, extension, *source, *query.flags(), f"--reducers={r.randint(1, 3)}", f"--output=out{i}"
        )
        check(query, rows, directory / f"out{i}", extension)


def random_table(r: random.Random) -> list[Event]:
    return events.random_events(r, r.choice([0, 1, 40, 400, 400, 400, 1500, 1500]))


# Files of several formats can be one table if all are nested, or none is.
MIXTURES: list[Sequence[str]] = [*([e] for e in events.ENCODERS), ["csv", "tsv"], ["jsonl", "parquet", "arrow"]]


@pytest.mark.seeds(1)
@pytest.mark.parametrize("partitioned", [False, True], ids=["plain", "partitioned"])
@pytest.mark.parametrize("extensions", MIXTURES, ids="+".join)
def test_files(cluster: Cluster, tmp_path: Path, extensions: list[str], partitioned: bool, seed: int) -> None:
    r = random.Random(f"{extensions} {partitioned} {seed}")
    rows = events.write_files(r, random_table(r), tmp_path / "in", extensions, partitioned)
    ask(cluster, r, rows, tmp_path, "in")


@pytest.mark.seeds(1)
def test_no_row_is_lost_with_its_row_group_or_partition(cluster: Cluster, tmp_path: Path, seed: int) -> None:
    """The groups are so small that a value of the table is mostly the least or the greatest of its own."""
    r = random.Random(seed)
    rows = sorted(events.random_events(r, 80), key=lambda row: (row["due"] is None, row["due"], row["id"]))
    for due, group in groupby(rows, key=lambda row: row["due"]):
        directory = tmp_path / "in" / f"due={due or events.NULL_PARTITION}"
        directory.mkdir(parents=True)
        table = events.nested_table(r, list(group), [name for name in KINDS if name != "due"])
        pq.write_table(table, directory / "0.parquet", row_group_size=2)
    forms = ["= {}", "!= {}", "< {}", "<= {}", "> {}", ">= {}", "in ({}, {})", "is null", "is not null"]
    for form in forms:
        for name in ("due", r.choice(list(KINDS))):
            values = r.choices([row[name] for row in rows if row[name] is not None], k=2)
            condition = form.format(*map(queries.constant, values))
            query = Query(
                [Expr(f"{name} {condition}", f'"{name}" {condition}', "bool")], {"id": queries.of_field("id")}
            )
            select(cluster, tmp_path, "jsonl", "in", *query.flags(), "--output=out", "--overwrite")
            check(query, rows, tmp_path / "out", "jsonl")


def append(cluster: Cluster, r: random.Random, rows: list[Event], path: str, encoding: str) -> None:
    if encoding == "json":
        cluster.gfs("append", path, stdin=events.as_json(r, rows, list(KINDS)))
        return
    # The same seed gives each call the same types.
    table = events.nested_table(random.Random(path), rows, list(KINDS))
    with gfskit.Producer(gfskit.Gateways(cluster.http, token=cluster.token()), path, f"p{r.random()}") as producer:
        for start in range(0, len(rows), 150):
            producer.send(events.as_arrow(table.slice(start, 150), 150, pa.ipc.new_stream))


@pytest.mark.seeds(1)
@pytest.mark.parametrize("store", ["topic", "file"])
@pytest.mark.parametrize("encoding", ["json", "arrow"])
def test_records(cluster: Cluster, tmp_path: Path, encoding: str, store: str, seed: int) -> None:
    r, path = random.Random(f"{encoding} {store} {seed}"), f"/select-{encoding}-{store}-{seed}"
    rows = random_table(r)
    cluster.gfs("topic", "create", path) if store == "topic" else cluster.gfs("append", path)
    append(cluster, r, rows, path, encoding)
    ask(cluster, r, rows, tmp_path, f"gfs:{path}")


@pytest.mark.seeds(2)
@pytest.mark.parametrize("mode", ["incremental", "cumulative"])
def test_runs_over_what_is_new_give_the_whole(cluster: Cluster, tmp_path: Path, mode: str, seed: int) -> None:
    r, home = random.Random(f"{mode} {seed}"), f"/select-{mode}-{seed}"
    rows, encoding, extension = events.random_events(r, 600), ["json", "arrow"][seed % 2], r.choice(FORMATS)
    query = queries.random_rows_query(r) if mode == "incremental" else queries.random_groups_query(r)
    if mode == "cumulative":
        queries.add_order(r, query)
        query.limit = query.limit or None
    if r.random() < 0.5:
        queries.add_partition(r, query)
    cluster.gfs("topic", "create", f"{home}/in")
    for batch in (rows[:0], rows[:300], rows[300:301], rows[301:]):
        append(cluster, r, batch, f"{home}/in", encoding)
        select(cluster, tmp_path, extension, f"gfs:{home}/in", *query.flags(), f"--{mode}", f"--output=gfs:{home}/out")
    cluster.gfs("get", "-r", f"{home}/out", tmp_path / "out")
    check(query, rows, tmp_path / "out", extension)


@pytest.mark.seeds(1)
def test_given_types_and_dialect(cluster: Cluster, tmp_path: Path, seed: int) -> None:
    r = random.Random(seed)
    rows = events.random_events(r, 300)
    with (tmp_path / "in").open("w", newline="", encoding="utf-8") as file:
        cells = csv.writer(file, delimiter="|", doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL)
        cells.writerows([events.as_text(r, row[name]) for name in ("name", "k", "code", "price")] for row in rows)
    query = Query(
        groups={"column_1": Expr("column_1", "name", "text")},
        aggregates={
            "k": Expr("max(column_2)", "max(k::VARCHAR)", "text"),
            "code": Expr("sum(column_3)", "sum(code::DOUBLE)", "float"),
            "price": Expr("sum(column_4)", "sum(price)", "decimal"),
            "added": Expr("count(absent)", "0", "int"),
        },
    )
    dialect = ["--separator=|", "--quotes=backslash", "--no-header"]
    schema = "--schema=column_2=text,column_3=float,column_4=decimal(20,5),absent=int"
    select(cluster, tmp_path, "parquet", "in", *query.flags(), *dialect, schema, "--output=out")
    check(query, rows, tmp_path / "out", "parquet")


SPILLING = {
    "--group-by=k,note --aggregate=n=count(),total=sum(price),last=max(id)": (
        "SELECT k, note, count(*), sum(price), max(id) FROM events GROUP BY ALL ORDER BY k, note"
    ),
    "--sort=-k,price": "FROM events ORDER BY k DESC, price, id",
    "--sort=-note --limit=100000 --columns=id,note": "SELECT id, note FROM events ORDER BY note DESC, id LIMIT 100000",
}


@pytest.mark.seeds(1)
def test_spills_with_one_hot_key(cluster: Cluster, tmp_path: Path, seed: int) -> None:
    db = duckdb.connect()
    db.execute(f"CREATE MACRO draw(i, salt, n) AS (hash(concat(i, salt, {seed})) % n)::BIGINT")
    db.execute("""CREATE TABLE events AS SELECT
            i AS id,
            CASE draw(i, 'a', 20) WHEN 0 THEN NULL ELSE if(draw(i, 'b', 2) = 0, 1, draw(i, 'c', 1000)) END AS k,
            if(draw(i, 'd', 20) = 0, NULL, repeat(md5(draw(i, 'e', 150000)::VARCHAR), 5)) AS note,
            if(draw(i, 'f', 20) = 0, NULL, (draw(i, 'g', 100000) - 50000) * 0.01)::DECIMAL(18, 2) AS price
        FROM range(160000) AS rows(i)""")
    # A compressed file is not split, so one task gets all of it.
    db.table("events").write_csv(str(tmp_path / "in.csv.zst"), compression="zstd")
    for flags, sql in SPILLING.items():
        rest = ["--reducers=2", "--report=report.json", "--output=out", "--overwrite", *oracle.LEAST_MEMORY]
        select(cluster, tmp_path, "parquet", "in.csv.zst", *flags.split(), *rest)
        assert oracle.counters(tmp_path / "report.json")["spills"] > 0
        got = db.read_parquet(str(tmp_path / "out")).fetchall()
        oracle.assert_same(got, db.execute(sql).fetchall(), ordered=True)
