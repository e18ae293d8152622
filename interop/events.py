"""A random table of events, and the ways to store it that `gfs run select` reads."""

import csv
import gzip
import io
import json
import random
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq

from oracle import sometimes

Event = dict[str, Any]

# The buyer is nested in the formats that can do so. In the others its columns have a dot in their names.
KINDS = {
    "id": "int",
    "k": "int",
    "huge": "huge",
    "name": "text",
    "code": "text",
    "price": "decimal",
    "ratio": "float",
    "ok": "bool",
    "ts": "time",
    "due": "date",
    "buyer.country": "text",
    "buyer.age": "int",
    "region": "text",
}
ARROW_TYPES = {
    "int": pa.int64(),
    "huge": pa.int64(),
    "text": pa.string(),
    "decimal": pa.decimal128(20, 2),
    "float": pa.float64(),
    "bool": pa.bool_(),
    "time": pa.timestamp("us"),
    "date": pa.date32(),
}

NAMES = ["Ana", "ana", "an", "Bo, Jr.", 'say "hi"', "two\nlines", "a\tb", " padded ", "it's", "Émile", "日本😀", "=1+1"]
CODES = ["007", "7", "+1555", "1e5", "0070", "12345678901234567890"]
REGIONS = ["eu", "us", "a b/c", "z"]
START = datetime(2026, 2, 27, 22)
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def random_events(r: random.Random, count: int) -> list[Event]:
    """Values that rise with the id, and runs of nulls, let a reader leave out row groups."""
    nulls, hot = r.choice([0, 0.1, 0.6]), r.choice([0, 0.5])
    makers: dict[str, Callable[[int], object]] = {
        "k": lambda i: 1 if r.random() < hot else r.randint(-3, 3) + 20 * i // count,
        "huge": lambda _: 2**63 - r.randint(1, 9) if r.random() < 0.8 else -(2**63) + r.randint(0, 9),
        "name": lambda _: r.choice(NAMES),
        "code": lambda i: r.choice(CODES) if i else CODES[0],
        "price": lambda i: Decimal(r.randint(-200, 200) + 2000 * i // count).scaleb(-2),
        "ratio": lambda i: r.random() - 0.5 + i / count,
        "ok": lambda _: r.random() < 0.7,
        "ts": lambda i: START + timedelta(milliseconds=4 * 86_400_000 * i // count + r.randint(1, 999)),
        "due": lambda i: START.date() + timedelta(days=r.randint(0, 1) + 4 * i // count),
        "buyer.country": lambda _: r.choice(["NO", "se", "Ana"]),
        "buyer.age": lambda _: r.randint(0, 12),
        "region": lambda _: r.choice(REGIONS),
    }
    gap, gap_start = r.choice(list(makers)), r.randint(1, max(count, 1))
    events: list[Event] = []
    for i in range(count):
        # The first is complete, so that each column has a type.
        cells = {name: sometimes(r, nulls if i else 0, lambda: make(i)) for name, make in makers.items()}  # noqa: B023
        events.append({"id": i} | cells | ({gap: None} if gap_start <= i < gap_start + count // 3 else {}))
    return events


def flat_table(events: Sequence[Event], names: Sequence[str]) -> pa.Table:
    return pa.table({name: pa.array([e[name] for e in events], ARROW_TYPES[KINDS[name]]) for name in names})


def nested_table(r: random.Random, events: Sequence[Event], names: Sequence[str]) -> pa.Table:
    """Some columns get another type that holds their values."""
    table = flat_table(events, names)
    others = {
        "k": pa.int16(),
        "price": pa.decimal128(9, 2),
        "ts": pa.timestamp("ms", "UTC"),
        "name": pa.dictionary(pa.int32(), pa.string()),
        "code": pa.large_string(),
    }
    columns = {n: table[n].cast(others[n]) if n in others and r.random() < 0.5 else table[n] for n in names}
    buyer = pa.struct([("country", pa.string()), ("age", pa.int64())])
    columns["buyer.country"] = pa.array([buyer_of(e) for e in events], buyer)
    del columns["buyer.age"]
    return pa.table({name.partition(".")[0]: column for name, column in columns.items()})


def buyer_of(event: Event) -> Event | None:
    buyer = {"country": event["buyer.country"], "age": event["buyer.age"]}
    return None if buyer == {"country": None, "age": None} else buyer


def as_text(r: random.Random, value: object) -> str:
    if isinstance(value, datetime):
        zone = timezone(timedelta(minutes=r.choice([0, 0, 330, -480])))
        return value.replace(tzinfo=UTC).astimezone(zone).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, Decimal) and r.random() < 0.5:
        return f"{value.normalize():f}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def as_json(r: random.Random, events: Sequence[Event], names: Sequence[str]) -> bytes:
    """A null may be left out."""

    def member(event: Event, name: str) -> str:
        value = buyer_of(event) if name == "buyer.country" else event[name]
        if value is None and r.random() < 0.5:
            return ""
        text = as_text(r, value) if isinstance(value, Decimal | date) else json.dumps(value, ensure_ascii=escaped)
        return f'"{name.partition(".")[0]}":' + (f'"{text}"' if isinstance(value, date) else text)

    escaped = r.random() < 0.5
    lines = (",".join(filter(None, (member(e, name) for name in names if name != "buyer.age"))) for e in events)
    return "".join(f"{{{line}}}\n" for line in lines).encode()


def as_cells(r: random.Random, events: Sequence[Event], names: Sequence[str], separator: str) -> bytes:
    text = io.StringIO()
    rows = csv.writer(text, delimiter=separator, lineterminator=r.choice(["\n", "\r\n"]))
    rows.writerows([names, *([as_text(r, e[name]) for name in names] for e in events)])
    return text.getvalue().encode()


def as_parquet(r: random.Random, events: Sequence[Event], names: Sequence[str]) -> bytes:
    file = io.BytesIO()
    pq.write_table(nested_table(r, events, names), file, row_group_size=len(events) // r.choice([1, 10, 30]) + 1)
    return file.getvalue()


def as_arrow(table: pa.Table, batch_rows: int, new_writer: Callable[..., Any]) -> bytes:
    file = io.BytesIO()
    with new_writer(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=batch_rows)
    return file.getvalue()


ENCODERS: dict[str, Callable[[random.Random, Sequence[Event], Sequence[str]], bytes]] = {
    "csv": lambda r, events, names: as_cells(r, events, names, ","),
    "tsv": lambda r, events, names: as_cells(r, events, names, "\t"),
    "jsonl": as_json,
    "jsonl.gz": lambda r, events, names: gzip.compress(as_json(r, events, names)),
    "parquet": as_parquet,
    "arrow": lambda r, events, names: as_arrow(nested_table(r, events, names), 100, pa.ipc.new_file),
}


def write_files(
    r: random.Random, events: list[Event], directory: Path, extensions: Sequence[str], partitioned: bool
) -> list[Event]:
    """Writes a few files, in each partition by region if there are any. Returns the events as a job meets them."""
    names = [name for name in KINDS if name != "region" or not partitioned]
    groups: dict[str, list[Event]] = {}
    for event in events:
        key = f"region={quote(event['region'] or NULL_PARTITION, safe='')}" if partitioned else "."
        groups.setdefault(key, []).append(event)
    for key, group in (groups or {"region=eu" if partitioned else ".": []}).items():
        (directory / key).mkdir(parents=True, exist_ok=True)
        cuts = [0, *sorted(r.randint(0, len(group)) for _ in range(r.randint(0, 2))), len(group)]
        for i in range(len(cuts) - 1):
            extension = r.choice(extensions)
            (directory / key / f"{i}.{extension}").write_bytes(
                ENCODERS[extension](r, group[cuts[i] : cuts[i + 1]], names)
            )
    return [event for key in sorted(groups) for event in groups[key]]
