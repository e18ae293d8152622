"""A partitioned table that incremental runs have written, for the readers of both parts."""

import json
from pathlib import Path

import harness

LABELS = [
    *("plain", "Plain", "a/b", "a=b", "a b", " padded ", "100%", "%2F", "a+b", "12:30", "#1", "a?b&c", "[*]{a,b}"),
    *("back\\slash", 'it\'s "so"', "two\nlines", "..", "é日本😀", "NULL", "007", "", None),
]
RUNS = 2

Row = tuple[int, int, str | None]

# The columns n, odd and label. An empty label is a null, as it is when Hive or Spark writes one.
ROWS: list[Row] = [(n, n % 2, label or None) for n, label in enumerate(LABELS * RUNS)]


def write(cluster: harness.Cluster, directory: str, scratch: Path) -> str:
    """Returns the table's path in the cluster. Each run has added a part to every partition."""
    job, table = harness.build_job("table", scratch), f"{directory}/table"
    for run in range(RUNS):
        lines = [json.dumps({"n": n, "label": label}) for n, label in enumerate(LABELS, run * len(LABELS))]
        cluster.gfs("put", "-", f"{directory}/in/{run}.jsonl", stdin="\n".join(lines).encode())
        harness.run([job, f"gfs:{directory}/in", "--incremental", "--output", f"gfs:{table}"], cluster.env)
    names = [Path(line).name for line in cluster.gfs("ls", table).decode().split()]
    assert names == ["_SUCCESS", "_checkpoint", "odd=0", "odd=1"]
    return table
