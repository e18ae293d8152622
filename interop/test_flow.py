"""Random plans of package flow give what DuckDB gives for the same steps in SQL. testdata/plan is the other half."""

import gzip
import json
import random
from dataclasses import asdict, dataclass, field
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest

import harness
import oracle
from harness import Arg, Cluster
from oracle import Row, sometimes

# In flow a nil pointer is the least value, and ties go by the record.
NULLS = "SET default_null_order = 'nulls_first_on_asc_last_on_desc'"
TIES = "k, s, v"
PLACE_UP = f"row_number() OVER (PARTITION BY {{key}} ORDER BY v, {TIES})"
PLACE_DOWN = f"row_number() OVER (PARTITION BY {{key}} ORDER BY v DESC, {TIES})"
JOINED = "SELECT l.k, r.s, coalesce(l.v, 0) - 2 * coalesce(r.v, 0) FROM {a} l JOIN {b} r USING ({key})"
LEFT_JOINED = """SELECT l.k, if(matched, r.s, l.s), if(matched, coalesce(l.v, 0) - 2 * coalesce(r.v, 0), NULL)
    FROM {a} l LEFT JOIN (SELECT *, true AS matched FROM {b}) r USING ({key})"""

SQL = {
    "filter": "FROM {a} WHERE v % {n} != 0",
    "map": "SELECT v, s, coalesce(k, 0) + {n} FROM {a}",
    "flat_map": "SELECT k, s, i FROM {a}, range(3) AS each(i) WHERE i < v % 4",
    "union": "{union}",
    "distinct": "SELECT DISTINCT * FROM {a}",
    "count": "SELECT {only_key}, count(*) FROM {a} GROUP BY {key}",
    "sum": "SELECT {only_key}, sum(v) FROM {a} GROUP BY {key}",
    "group": f"SELECT k, s, coalesce(v, 0) + {PLACE_UP} FROM {{a}}",
    "group_start": f"SELECT k, s, coalesce(v, 0) + p FROM (SELECT *, {PLACE_DOWN} AS p FROM {{a}}) WHERE p <= {{n}}",
    "join": JOINED,
    "left_join": LEFT_JOINED,
    "broadcast_join": JOINED,
    "broadcast_left_join": LEFT_JOINED,
    "sort": "FROM {a}",
    "sort_down": "FROM {a}",
    "top": f"FROM {{a}} ORDER BY {{key_down}}, {TIES} LIMIT {{n}}",
    "top_per_key": f"FROM {{a}} QUALIFY {PLACE_DOWN} <= {{n}}",
    "bottom_per_key": f"FROM {{a}} QUALIFY {PLACE_UP} <= {{n}}",
}
ORDERS = {"sort": "{key}", "sort_down": "{key_down}", "top": "{key_down}"}
# These can be the first shuffle of a cumulative plan.
FOLDS = ["distinct", "count", "sum", "top", "top_per_key", "bottom_per_key"]

MOST_ROWS = 20_000  # of a step in a random plan
TEXTS = ["", "a", "a\0", "a\0b", "a\1", "ab", "B", "é", "\uffff", "😀", 'a "line"\n']


@dataclass
class Step:
    op: str
    inputs: list[int] = field(default_factory=list)
    by: str = "k"
    n: int = 3
    output: str = ""

    def fill(self, template: str) -> str:
        tables = [f"step{i}" for i in self.inputs]
        return template.format(
            a=tables[0],
            b=tables[-1],
            union=" UNION ALL ".join(f"FROM {table}" for table in tables),
            n=self.n,
            key=", ".join(self.by),
            key_down=", ".join(f"{column} DESC" for column in self.by),
            only_key=", ".join(column if column in self.by else "NULL" for column in "ks"),
        )


class Plan:
    """Has DuckDB work out each step as it is added. Step 0 reads the main input, and step 1 any other."""

    def __init__(self, *inputs: list[Row]) -> None:
        self.db = duckdb.connect()
        self.db.execute(NULLS)
        self.steps: list[Step] = []
        for op, rows in zip(["read", "read_named"], inputs, strict=False):
            self.db.register("given", pa.table({name: [row[i] for row in rows] for i, name in enumerate("ksv")}))
            self._add(Step(op), "FROM given")

    def add(self, step: Step) -> int:
        return self._add(step, step.fill(SQL[step.op]))

    def _add(self, step: Step, query: str) -> int:
        number = len(self.steps)
        self.db.execute(f"CREATE TABLE step{number} (k BIGINT, s VARCHAR, v BIGINT); INSERT INTO step{number} {query}")
        self.steps.append(step)
        return number

    def size(self, step: Step) -> int:
        return int(self.db.execute(f"SELECT count(*) FROM ({step.fill(SQL[step.op])})").fetchall()[0][0])

    def unused(self) -> list[int]:
        return [i for i in range(len(self.steps)) if not any(i in step.inputs for step in self.steps)]

    def order(self, step: Step) -> str:
        """Returns the ORDER BY of a step whose order flow promises."""
        if step.op == "filter":
            return self.order(self.steps[step.inputs[0]])
        return f"ORDER BY {step.fill(ORDERS[step.op])}, {TIES}" if step.op in ORDERS else ""

    def flag(self) -> list[str]:
        """Writes what no step uses, the last of it as the main output."""
        *sides, main = self.unused()
        for i in sides:
            self.steps[i].output = f"side{i}"
        self.steps[main].output = "main"
        return ["--steps", json.dumps([asdict(step) for step in self.steps])]

    def check(self, directory: Path) -> None:
        """Compares each output with the file of its name."""
        for i, step in enumerate(self.steps):
            print(i, step)
            if step.output:
                columns = "{k: 'BIGINT', s: 'VARCHAR', v: 'BIGINT'}"
                read = f"FROM read_json(?, format = 'newline_delimited', columns = {columns})"
                got = self.db.execute(read, [str(directory / step.output)]).fetchall()
                order = self.order(step)
                oracle.assert_same(got, self.db.execute(f"FROM step{i} {order}").fetchall(), ordered=bool(order))


@pytest.fixture(scope="module")
def program(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return harness.build_job("plan", tmp_path_factory.mktemp("bin"))


def random_rows(r: random.Random, count: int) -> list[Row]:
    nulls, hot, keys = r.choice([0, 0.1, 0.5]), r.choice([0, 0.5]), r.choice([3, 40, 1000])
    return [
        (
            sometimes(r, nulls, lambda: 1 if r.random() < hot else r.randint(-keys, keys)),
            sometimes(r, nulls, lambda: r.choice(TEXTS)),
            sometimes(r, nulls, lambda: r.randint(-20, 20)),
        )
        for _ in range(count)
    ]


def random_step(r: random.Random, plan: Plan, op: str) -> Step:
    """Mostly goes on from a step that is not used yet. Otherwise the plan fans out, or joins a step with itself."""
    count = 2 if op.endswith("join") else r.randint(1, 3) if op == "union" else 1
    inputs = [r.choice(plan.unused() if r.random() < 0.6 else range(len(plan.steps))) for _ in range(count)]
    return Step(op, inputs, r.choice(["k", "s", "ks"]), r.choice([2, 3, 50]))


def as_lines(rows: list[Row]) -> bytes:
    return "".join(json.dumps({"k": k, "s": s, "v": v}) + "\n" for k, s, v in rows).encode()


def write_files(directory: Path, rows: list[Row], files: int) -> Path:
    """Each file gets a map task of its own, since a compressed one is not split."""
    directory.mkdir()
    for i in range(files):
        (directory / f"{i}.jsonl.gz").write_bytes(gzip.compress(as_lines(rows[i::files]), compresslevel=1))
    return directory


def run(cluster: Cluster, program: Path, plan: Plan, directory: Path, *args: Arg) -> dict[str, int]:
    """Runs and checks a plan, and returns the counters of its report."""
    command: list[Arg] = [program, *plan.flag(), *args, "--output", "main", "--report", "report.json"]
    command += [f"--side-output={s.output}={s.output}" for s in plan.steps if s.output not in ("", "main")]
    harness.run(command, cluster.env, cwd=directory)
    plan.check(directory)
    return oracle.counters(directory / "report.json")


@pytest.mark.seeds(len(SQL))
def test_random_plan(cluster: Cluster, program: Path, tmp_path: Path, seed: int) -> None:
    r = random.Random(seed)
    inputs = [random_rows(r, r.choice([0, 1, 30, 300, 300, 2000, 2000])) for _ in range(2)]
    plan = Plan(*inputs)
    # The operations take turns at being the last, whose result nothing can hide.
    for op in [*r.choices(list(SQL), k=r.randint(0, 6)), list(SQL)[seed % len(SQL)]]:
        step = random_step(r, plan, op)
        if plan.size(step) > MOST_ROWS:
            step.inputs = [plan.add(Step("top_per_key", [i], "k", 2)) for i in step.inputs]
        plan.add(step)
    extra = r.randrange(len(plan.steps))
    plan.steps[extra].output = f"side{extra}"
    main, other = (write_files(tmp_path / f"in{i}", rows, r.randint(1, 3)) for i, rows in enumerate(inputs))
    run(cluster, program, plan, tmp_path, main, f"--join=other={other}", f"--reducers={r.randint(1, 4)}")


@pytest.mark.seeds(len(FOLDS))
def test_cumulative_runs_give_the_whole(cluster: Cluster, program: Path, tmp_path: Path, seed: int) -> None:
    r, home = random.Random(seed), f"/flow-cumulative-{seed}"
    batches = [random_rows(r, r.choice([1, 300, 2000])) for _ in range(3)]
    plan = Plan([row for batch in batches for row in batch])
    single = [op for op in SQL if not op.endswith("join")]
    for before, op in enumerate([r.choice(["filter", "map", "flat_map"]), FOLDS[seed % len(FOLDS)], r.choice(single)]):
        plan.add(Step(op, [before], r.choice(["k", "s", "ks"])))
    for i, batch in enumerate(batches):
        cluster.gfs("put", "-", f"{home}/in/{i}.jsonl", stdin=as_lines(batch))
        harness.run([program, *plan.flag(), f"gfs:{home}/in", "--cumulative", "-o", f"gfs:{home}/out"], cluster.env)
    cluster.gfs("get", "-r", f"{home}/out", tmp_path / "out")
    (tmp_path / "main").write_bytes(b"".join(part.read_bytes() for part in sorted(tmp_path.glob("out/part-*"))))
    plan.check(tmp_path)


@pytest.mark.seeds(1)
def test_joins_of_totals_and_with_itself(cluster: Cluster, program: Path, tmp_path: Path, seed: int) -> None:
    rows = random_rows(random.Random(seed), 300)
    plan = Plan(rows)
    sums, counts = plan.add(Step("sum", [0])), plan.add(Step("count", [plan.add(Step("filter", [0]))]))
    totals, pairs = plan.add(Step("left_join", [sums, counts])), plan.add(Step("join", [0, 0], "ks"))
    plan.add(Step("filter", [plan.add(Step("sort_down", [totals]))]))
    plan.add(Step("broadcast_left_join", [plan.add(Step("union", [pairs, totals, pairs])), sums]))
    run(cluster, program, plan, tmp_path, write_files(tmp_path / "in", rows, 2), "--reducers=3")


@pytest.mark.seeds(1)
def test_spills_with_one_hot_key(cluster: Cluster, program: Path, tmp_path: Path, seed: int) -> None:
    r = random.Random(seed)
    large: list[Row] = [
        (
            sometimes(r, 0.02, lambda: r.choice([1, r.randrange(10**6)])),
            sometimes(r, 0.02, lambda: r.randbytes(100).hex()),
            sometimes(r, 0.02, lambda: r.randint(-(10**9), 10**9)),
        )
        for _ in range(120_000)
    ]
    small = [(1, "hot", 1), (1, None, None), (None, "null", 2), (-1, "alone", 3), *r.sample(large, 1)]
    files = write_files(tmp_path / "large", large, 1), write_files(tmp_path / "small", small, 1)
    flags: list[Arg] = [files[0], "--reducers=2", "--overwrite", *oracle.LEAST_MEMORY]
    for step in [Step("group", [0]), Step("sum", [0], "ks"), Step("sort_down", [0])]:
        plan = Plan(large)
        plan.add(step)
        assert run(cluster, program, plan, tmp_path, *flags)["spills"] > 0

    plan = Plan(large, small)
    plan.add(Step("left_join", [1, 0]))
    counters = run(cluster, program, plan, tmp_path, *flags, f"--join=other={files[1]}")
    assert counters["spills"] > 0 and counters["join_spilled_bytes"] > 0
