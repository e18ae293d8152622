"""Prints the rows of the table that is its argument, as JSON."""

import json
import sys

from pyspark.sql import SparkSession

if __name__ == "__main__":
    rows = SparkSession.builder.getOrCreate().read.parquet(sys.argv[1]).select("n", "odd", "label").collect()
    print(json.dumps({"rows": rows}))
