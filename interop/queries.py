"""Random queries of the table in events.py, each as the flags of `gfs run select` and as SQL."""

import random
import re
from dataclasses import dataclass, field
from datetime import date

from events import KINDS

# The forms of each kind of expression. <kind> is another, <.kind> a field and <=kind> a constant.
# A form is the same in SQL, unless a second follows "=>", in which {0} is the first part.
FORMS = {
    "int": [
        *("<int> + <int> * <=int>", "<int> - <int> - <int>", "- <int>", "<int> % <=divisor>", "abs(<int>)"),
        *("length(<text>)", "coalesce(<int>, <int>)", "if(<bool>, <int>, <int>)", "<int> ?? <int> => ifnull({0}, {1})"),
    ],
    "decimal": [
        *("<decimal> + <decimal>", "<decimal> - <int>", "<.decimal> * <=int>", "round(<decimal>, 1)", "abs(<decimal>)"),
        *("floor(<decimal>)", "ceil(<decimal>)", "coalesce(<.decimal>, <.int>)", "<.decimal> % <=divisor>"),
    ],
    "product": ["<.decimal> * <.decimal>", "<.decimal> * (1 - <=decimal>)"],
    "float": [
        *("<int> / <=divisor>", "<.decimal> / <=divisor>", "<float> * <.decimal>", "<float> + <int>"),
        *("round(<.float>, 2)", "float(<int>) => {0}::DOUBLE", "epoch(<.time>)"),
    ],
    "text": [
        *("lower(<text>)", "upper(<text>)", "trim(<text>)", "substr(<text>, <=divisor>, <=divisor>)"),
        *("concat(<text>, '-', <int>)", "coalesce(<text>, <text>)", "if(<bool>, <text>, <text>)"),
        *("hour(<.time>) => strftime({0}, '%Y-%m-%dT%H')", "month(<.date>) => strftime({0}, '%Y-%m')"),
        "text(<int>) => {0}::VARCHAR",
    ],
    "date": ["day(<.time>) => {0}::DATE", "coalesce(<.date>, day(<.time>)) => coalesce({0}, {1}::DATE)"],
    "bool": [
        *("<bool> and <bool>", "<bool> or <bool>", "not <bool>", "not <bool> or <bool> AND <bool>", "<hint>"),
        *("<int> <=op> <int>", "not <int> <=op> <decimal>", "<text> <=op> <text>", "<.date> <=op> <.time>"),
        *("<.float> <=op> <decimal>", "<date> <=op> <=date>", "<bool> = <bool>", "<int> is null", "<bool> is not null"),
        *("<int> not in (<=int>, <=int>)", "<int> in (<=int>, null)", "<int> not between <int> and <int>"),
        *("contains(<text>, 'a')", "starts_with(<text>, <=text>)", "<text> endsWith 'a' => ends_with({0}, 'a')"),
        "<text> matches '^[a-z]+$' => regexp_matches({0}, '^[a-z]+$')",
    ],
    # A reader can leave out row groups and partitions by these.
    "hint": [
        *(f"<.{kind}> <=op> <={kind}>" for kind in ("int", "huge", "decimal", "float", "text", "time", "date")),
        *(f"<.{kind}> in (<={kind}>, <={kind}>)" for kind in ("int", "decimal", "text", "date")),
        *(f"<.{kind}> is <=not>null" for kind in ("int", "text", "time")),
        *("<=int> <=op> <.int>", "<.int> <=op> <=decimal>", "<.decimal> <=op> <=int>", "<.time> <=op> <=date>"),
        *("<.int> between <=int> and 15", "region <=op> <=region>", "region is <=not>null", "ok = <=bool>"),
    ],
}
CONSTANTS = {
    "op": ["=", "==", "!=", "<>", "<", "<=", ">", ">="],
    "not": ["", "not "],
    "bool": ["true", "false"],
    "int": ["0", "1", "2", "7", "10", "19", "(-2)"],
    "divisor": ["1", "2", "3", "7", "(-3)"],
    "huge": ["9223372036854775803", "9223372036854775807", "-9223372036854775804"],
    "decimal": ["0.1", "0.25", "1.00", "5.5", "12.34"],
    "float": ["0.1", "0.75", "1e0"],
    "text": ["'Ana'", "'an'", "'007'", "'7'", "'it''s'", "'se'", "'eu'", "'Émile'"],
    "region": ["'eu'", "'us'", "'a b/c'", "'f'"],
    "time": ["'2026-02-28 09:30:00'", "'2026-03-01T23:59:59.500Z'", "'2026-03-03 00:00:00'"],
    "date": ["'2026-02-27'", "'2026-03-01'", "'2026-03-02'"],
}
AGGREGATES = {
    "int": ["count()", "count(*)", "count(<text>)", "sum(<int>)", "min(<int>)", "max(<.huge>)", "sum(<.huge>)"],
    "decimal": ["sum(<decimal>)", "sum(<product>)", "min(<decimal>)", "max(<decimal>) - min(<.decimal>)"],
    "float": ["mean(<int>)", "avg(<decimal>)", "mean(<.huge>)", "sum(<float>)", "max(<float>)", "sum(<.int>) / 7"],
    "text": ["min(<text>)", "max(<text>)"],
    "time": ["min(<.time>)", "max(<.time>)"],
    "date": ["max(<date>)"],
}
PARTITION_KEYS = [("date", "day(<.time>) => {0}::DATE"), ("int", "<.int> % 3"), ("bool", "ok"), ("text", "name")]
# Computed floats may differ in their last digits, so nothing is sorted or grouped by one.
EXACT = ["int", "huge", "decimal", "text", "bool", "time", "date"]
PART = re.compile(r"<([.=]?)([a-z]+)>")


@dataclass(frozen=True)
class Expr:
    text: str
    sql: str
    kind: str


def of_field(name: str) -> Expr:
    return Expr(name, f'"{name}"', KINDS[name])


def constant(value: object) -> str:
    if isinstance(value, str | date):
        return "'" + str(value).replace("'", "''") + "'"
    return f"{value:.17e}" if isinstance(value, float) else str(value).lower()


def expression(r: random.Random, kind: str, depth: int = 2) -> Expr:
    has_fields = kind in KINDS.values()
    if has_fields and (depth <= 0 or kind not in FORMS or r.random() < 0.4):
        return of_field(r.choice([name for name in KINDS if KINDS[name] == kind]))
    return fill(r, r.choice(FORMS[kind]), kind, depth - 1)


def fill(r: random.Random, form: str, kind: str, depth: int) -> Expr:
    parts: list[Expr] = []
    text, _, sql = form.partition(" => ")
    for mark, part_kind in PART.findall(text):
        if mark == "=":
            constant = r.choice(CONSTANTS[part_kind])
            parts.append(Expr(constant, constant, part_kind))
            continue
        part = expression(r, part_kind, 0 if mark == "." else depth)
        parts.append(part if part.text in KINDS else Expr(f"({part.text})", f"({part.sql})", part_kind))
    text = PART.sub("{}", text)
    return Expr(text.format(*(p.text for p in parts)), (sql or text).format(*(p.sql for p in parts)), kind)


@dataclass
class Query:
    """The dictionaries have the result's columns by name."""

    where: list[Expr] = field(default_factory=list)
    columns: dict[str, Expr] = field(default_factory=dict)
    groups: dict[str, Expr] = field(default_factory=dict)
    aggregates: dict[str, Expr] = field(default_factory=dict)
    partition: dict[str, Expr] = field(default_factory=dict)
    sort: list[tuple[Expr, bool]] = field(default_factory=list)  # with whether it is downwards
    limit: int | None = None

    @property
    def grouped(self) -> bool:
        return bool(self.groups or self.aggregates)

    def result(self) -> dict[str, Expr]:
        listed = self.columns | self.groups | self.aggregates
        return (listed or {name: of_field(name) for name in KINDS}) | self.partition

    def flags(self) -> list[str]:
        def listed(items: dict[str, Expr]) -> str:
            return ",".join(name if name == e.text else f"{name}={e.text}" for name, e in items.items())

        values = {
            "where": " and ".join(f"({e.text})" for e in self.where),
            "columns": listed(self.columns),
            "group-by": listed(self.groups),
            "aggregate": listed(self.aggregates),
            "partition-by": ",".join(self.partition) if self.grouped else listed(self.partition),
            "sort": ",".join("-" * down + e.text for e, down in self.sort),
            "limit": "" if self.limit is None else str(self.limit),
        }
        return [f"--{flag}={value}" for flag, value in values.items() if value]

    def sql(self) -> str:
        """Rows that tie stay in the order of the input, and groups in that of their values."""
        ties = [f'"{name}"' for name in self.groups] if self.grouped else ["place"]
        clauses = {
            "SELECT": ", ".join(f'{e.sql} AS "{name}"' for name, e in self.result().items()),
            "FROM": "events",
            "WHERE": " AND ".join(f"({e.sql})" for e in self.where),
            "GROUP BY": ", ".join(str(i + 1) for i in range(len(self.groups))),
            "ORDER BY": ", ".join([e.sql + " DESC" * down for e, down in self.sort] + ties),
            "LIMIT": "" if self.limit is None else str(self.limit),
        }
        return " ".join(f"{keyword} {value}" for keyword, value in clauses.items() if value)


def named(prefix: str, expressions: list[Expr]) -> dict[str, Expr]:
    return {e.text if e.text in KINDS else f"{prefix}{i}": e for i, e in enumerate(expressions)}


def random_rows_query(r: random.Random) -> Query:
    columns = [expression(r, r.choice([*EXACT, "float", "product"])) for _ in range(r.choice([0, 1, 4, 8]))]
    return Query(random_conditions(r), named("c", columns))


def random_groups_query(r: random.Random) -> Query:
    groups = [expression(r, r.choice(EXACT), 1) for _ in range(r.choice([0, 1, 1, 2, 3]))]
    kinds = r.choices(list(AGGREGATES), [4, 3, 3, 1, 1, 1], k=r.randint(0 if groups else 1, 6))
    aggregates = [fill(r, r.choice(AGGREGATES[kind]), kind, 1) for kind in kinds]
    return Query(random_conditions(r), groups=named("g", groups), aggregates=named("a", aggregates))


def random_conditions(r: random.Random) -> list[Expr]:
    return [expression(r, r.choice(["hint", "bool"])) for _ in range(r.choice([0, 0, 1, 1, 1, 2]))]


def add_order(r: random.Random, query: Query) -> None:
    """Sorts by columns of the result, or by fields that it may lack."""
    keys = [Expr(name, f'"{name}"', e.kind) for name, e in query.result().items() if e.kind in EXACT]
    keys += [] if query.grouped else [of_field(r.choice(list(KINDS)))]
    query.sort = [(key, r.random() < 0.5) for key in r.sample(keys, min(len(keys), r.choice([0, 1, 1, 2])))]
    query.limit = r.choices([None, 0, 1, 5, 100], [12, 1, 2, 4, 4])[0]


def add_partition(r: random.Random, query: Query) -> None:
    key = r.choice([fill(r, form, kind, 0) for kind, form in PARTITION_KEYS])
    query.partition = {"part": key}
    if query.grouped:
        query.groups |= query.partition
