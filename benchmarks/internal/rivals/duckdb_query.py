"""Runs a query for each line of stdin, and prints the number of rows, then each with tabs between its cells."""

import sys

import duckdb

threads, query, path = sys.argv[1:]
with duckdb.connect(config={"threads": threads, "autoinstall_known_extensions": False}) as database:
    database.execute("SET enable_progress_bar = false")
    for _ in sys.stdin:
        rows = database.execute(query, {"path": path}).fetchall()
        print(len(rows), *("\t".join(map(str, row)) for row in rows), sep="\n", flush=True)
