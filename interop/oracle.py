"""What the tests that take DuckDB's answers for the right ones share."""

import json
import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Row = tuple[Any, ...]

LEAST_MEMORY = ["--task-memory", "32MiB"]


def sometimes(r: random.Random, share: float, make: Callable[[], T]) -> T | None:
    """Returns a null in that share of the calls."""
    return None if r.random() < share else make()


def counters(report: Path) -> dict[str, int]:
    return dict(json.loads(report.read_text())["counters"])


def assert_same(got: Sequence[Row], want: Sequence[Row], ordered: bool) -> None:
    """Compares exactly, but for the last digits of floats, which depend on the order of a sum."""
    counts = f"there are {len(got)} rows, and DuckDB has {len(want)}"
    if not ordered:
        extra, missing = Counter(got) - Counter(want), Counter(want) - Counter(got)
        got, want = list(extra.elements()), list(missing.elements())
        got, want = sorted(got, key=_floats_last), sorted(want, key=_floats_last)
    for ours, theirs in zip_longest(got, want):
        if ours != theirs and not (ours and theirs and all(_close(*cells) for cells in zip(ours, theirs, strict=True))):
            raise AssertionError(f"{counts}; the first to differ is {ours}, where DuckDB has {theirs}")


def _floats_last(row: Row) -> list[Row]:
    exact = [(0,) if cell is None or isinstance(cell, float) else (1, cell) for cell in row]
    return exact + [(place, cell) for place, cell in enumerate(row) if isinstance(cell, float)]


def _close(a: object, b: object) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-11, abs_tol=1e-9)
    return a == b
