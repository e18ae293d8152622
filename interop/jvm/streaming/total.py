"""Adds up the values of each key."""

import sys
from itertools import groupby

for key, pairs in groupby((line.split(b"\t") for line in sys.stdin.buffer), lambda pair: pair[0]):
    sys.stdout.buffer.write(b"%s\t%d\n" % (key, sum(int(value) for _, value in pairs)))
