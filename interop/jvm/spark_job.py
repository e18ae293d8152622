"""Reads DIR/text, writes and reads DIR/parquet, and prints what it saw as JSON. DIR is the argument."""

import json
import sys

from pyspark.sql import SparkSession, functions


def main(directory: str) -> None:
    spark = SparkSession.builder.getOrCreate()
    fields = functions.split("value", " ")
    rows = spark.read.text(f"{directory}/text").select(fields[0].cast("long").alias("n"), fields[1].alias("day"))
    rows.write.mode("overwrite").partitionBy("day").parquet(f"{directory}/parquet")
    sums = spark.read.parquet(f"{directory}/parquet").groupBy("day").sum("n").collect()

    # Where Spark would like to run each task, which Python has no public call for.
    text, context = spark.sparkContext.textFile(f"{directory}/text"), spark.sparkContext._jsc.sc()
    places = [context.getPreferredLocs(text._jrdd.rdd(), task) for task in range(text.getNumPartitions())]
    hosts = [sorted(place.mkString(",").split(",")) for place in places]
    print(json.dumps({"sums": dict(sums), "hosts": hosts}))


if __name__ == "__main__":
    main(sys.argv[1])
