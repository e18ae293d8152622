"""Lists each station's first three readings, and so relies on their order."""

import sys
from itertools import groupby, islice

for station, rows in groupby((line.rstrip(b"\n").split(b"\t") for line in sys.stdin.buffer), lambda row: row[0]):
    sys.stdout.buffer.write(station + b"\t" + b" ".join(b"@".join(row[1:]) for row in islice(rows, 3)) + b"\n")
