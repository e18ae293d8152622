"""Maps each word that is not in the file `stop` to 1."""

import os
import sys
from pathlib import Path

stop = set(Path("stop").read_bytes().split())
least = int(os.environ["LEAST"])
stopped = 0
for line in sys.stdin.buffer:
    for word in line.split():
        if word in stop:
            stopped += 1
        elif len(word) >= least:
            sys.stdout.buffer.write(word + b"\t1\n")
print(f"reporter:counter:words,stopped,{stopped}", file=sys.stderr)
