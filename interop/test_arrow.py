"""A job reads the Arrow files and streams of polars, pyarrow, pandas and DuckDB, and prints their values exactly."""

import base64
import gzip
import json
import math
import random
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import harness

Rows = Callable[..., list[Any]]


@pytest.fixture(scope="module")
def rows(cluster: harness.Cluster, tmp_path_factory: pytest.TempPathFactory) -> Rows:
    """Runs one job on all its inputs, and returns their rows in order."""
    built = tmp_path_factory.mktemp("bin") / "batchrows"
    command: list[harness.Arg] = ["go", "build", "-ldflags=-s -w", "-o", built, "./testdata/batchrows"]
    harness.run(command, harness.environment(CGO_ENABLED="0"), cwd=Path(__file__).parent)

    def run(*inputs: harness.Arg, stdin: bytes = b"") -> list[Any]:
        return [json.loads(line) for line in harness.run([built, *inputs], cluster.env, stdin).stdout.splitlines()]

    return run


def printed(value: Any) -> Any:
    """Returns a value in the form that docs/arrow.md gives for it."""
    match value:
        case dict():
            return {key: printed(each) for key, each in value.items()}
        case list():
            return [printed(each) for each in value]
        case bytes():
            return base64.b64encode(value).decode()
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case Decimal():
            text = f"{value:f}"
            return text.rstrip("0").rstrip(".") if "." in text else text
        case datetime() | date() | time():
            return str(value)
    return value


def write(path: Path, batches: Sequence[Any], **options: Any) -> Path:
    new = pa.ipc.new_stream if path.suffix == ".arrows" else pa.ipc.new_file
    with new(path, batches[0].schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        for batch in batches:
            writer.write_batch(batch)
    return path


def test_files_and_streams_of_polars(rows: Rows, tmp_path: Path) -> None:
    rng = random.Random(1)

    def word() -> str:
        return "é" * rng.randrange(3) + "abcdefghijklmnopqrstuvwxyz"[: rng.randrange(27)]

    columns: dict[str, tuple[Any, Callable[[], Any]]] = {
        "text": (pl.String, word),
        "bytes": (pl.Binary, lambda: rng.randbytes(rng.randrange(200))),  # more than one block of LZ4
        "kind": (pl.Categorical, word),
        "words": (pl.List(pl.String), lambda: [word(), None][: rng.randrange(3)]),
        "pair": (pl.Array(pl.Categorical, 2), lambda: [word(), word()]),
        "user": (pl.Struct({"name": pl.String, "id": pl.UInt64}), lambda: {"name": word(), "id": rng.getrandbits(64)}),
        "price": (pl.Decimal(38, 18), lambda: Decimal(rng.randrange(-999, 999)).scaleb(-2)),
        "ratio": (pl.Float64, lambda: rng.choice([rng.random(), math.nan, -math.inf])),
        "at": (pl.Datetime("ms"), lambda: datetime(rng.randrange(1, 9999), 2, 3, 4, 5, 6)),
    }
    frame = pl.DataFrame(
        pl.Series(name, [None if rng.random() < 0.15 else make() for _ in range(1000)], dtype)
        for name, (dtype, make) in columns.items()
    ).slice(3)
    files = []
    for codec in ["uncompressed", "lz4", "zstd"]:
        files += [tmp_path / f"{codec}.arrow", tmp_path / f"{codec}.arrows"]
        frame.write_ipc(files[-2], compression=codec)
        frame.write_ipc_stream(files[-1], compression=codec)
    wide = {"signed": pl.Series([-(2**127)], dtype=pl.Int128), "unsigned": pl.Series([2**128 - 1], dtype=pl.UInt128)}
    pl.DataFrame(wide).write_ipc(tmp_path / "wide.arrow")
    *got, last = rows(*files, tmp_path / "wide.arrow")
    assert got == printed(frame.to_dicts()) * len(files)
    assert last == {"signed": str(-(2**127)), "unsigned": str(2**128 - 1)}


def test_polars_reads_our_file(cluster: harness.Cluster, tmp_path: Path) -> None:
    cluster.gfs("run", "wordcount", "-", "--reducers=2", "-o", tmp_path / "w.arrow", stdin=b"b 007 b")
    assert pl.read_ipc(tmp_path / "w.arrow").rows() == [("b", 2), ("007", 1)]


def test_layouts_and_versions_of_pyarrow(rows: Rows, tmp_path: Path) -> None:
    words = pa.array(["a", None, "longer than twelve bytes", "d"], pa.string_view())

    def batch(start: int, size: int) -> Any:
        return pa.record_batch(
            {
                "kind": pa.DictionaryArray.from_arrays([size - 1, None, 0], words.slice(start, size)),
                "lists": pa.ListViewArray.from_arrays([2, 0, 1], [2, 3, 0], words),
                "runs": pa.RunEndEncodedArray.from_arrays([2, 3], [[1.5], None]),
                "narrow": pa.array([Decimal("-4.99"), None, Decimal(0)], pa.decimal32(5, 2)),
                "wide": pa.array([Decimal("-" + "9" * 70 + ".5"), None, Decimal("4.99")], pa.decimal256(76, 6)),
                "half": pa.array([1, 0x7BFF, 0x7E00], pa.uint16()).view(pa.float16()),
            }
        )

    growing, replaced = [batch(0, 1), batch(0, 3), batch(0, 4)], [batch(0, 3), batch(2, 2)]
    old = {"use_legacy_format": True, "metadata_version": pa.ipc.MetadataVersion.V4}
    ways: list[tuple[str, list[Any], dict[str, Any]]] = [
        ("deltas.arrow", growing, {"emit_dictionary_deltas": True, "compression": "zstd"}),
        ("deltas.arrows", growing, {"emit_dictionary_deltas": True}),
        ("replaced.arrows", replaced, {}),
        ("old.arrow", replaced[:1], old),
        ("old.arrows", replaced, old),
    ]
    files = [write(tmp_path / name, batches, **options) for name, batches, options in ways]
    assert rows(*files) == printed([row for _, batches, _ in ways for each in batches for row in each.to_pylist()])


def test_pandas_and_a_stream_of_duckdb_on_stdin(rows: Rows, tmp_path: Path) -> None:
    pd.DataFrame({"kind": pd.Categorical(["a", None]), "text": ["", "b"]}).to_feather(tmp_path / "in.feather")
    db = duckdb.connect(config={"arrow_output_version": "1.5", "produce_arrow_string_view": True})
    table = db.sql("SELECT 4.99::DECIMAL(4, 2) price, ['a'] words, '24:00:00'::TIME clock, '20000-01-02'::DATE far")
    stream = write(tmp_path / "in.arrows", table.to_arrow_table().to_batches())
    assert rows(tmp_path / "in.feather", "-", stdin=gzip.compress(stream.read_bytes())) == [
        {"kind": "a", "text": ""},
        {"kind": None, "text": "b"},
        {"price": "4.99", "words": ["a"], "clock": "24:00:00", "far": "20000-01-02"},
    ]
