"""The gateway, through PySpark and the Hadoop client that it bundles."""

import json
import socket
from pathlib import Path
from typing import Any

import harness
import table
from harness import Cluster

ROWS = 300_000  # three chunks of text


def submit(cluster: Cluster, script: str, path: str, scratch: Path, *options: str) -> Any:
    """Runs a script on a path of the gateway's, and returns the JSON object that it prints."""
    settings = [
        "spark.log.level=WARN",
        "spark.ui.enabled=false",
        "spark.sql.shuffle.partitions=2",
        "spark.sql.files.maxPartitionBytes=1m",
    ]
    command = ["spark-submit", *options, *(f"--conf={setting}" for setting in settings)]
    env = harness.environment(
        HADOOP_TOKEN=cluster.hadoop_token(),
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_SCALA_VERSION="2.13",  # without it, local-cluster starts no executor
        JAVA_TOOL_OPTIONS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",  # these JVMs live for seconds
    )
    done = harness.run([*command, Path(__file__).parent / script, cluster.gateway + path], env, cwd=scratch)
    [seen] = [json.loads(line) for line in done.stdout.splitlines() if line.startswith(b'{"')]
    return seen


def check_job(cluster: Cluster, directory: str, hosts: list[str], scratch: Path, *options: str) -> None:
    cluster.gfs("put", "-", f"{directory}/text", stdin="".join(f"{n} d{n % 3}\n" for n in range(ROWS)).encode())
    cluster.gfs("put", "-", f"{directory}/parquet/stale", stdin=b"to be overwritten")
    seen = submit(cluster, "spark_job.py", directory, scratch, *options)
    assert seen["sums"] == {f"d{day}": sum(range(day, ROWS, 3)) for day in range(3)}
    assert seen["hosts"] == [hosts] * 3
    names = [Path(line).name for line in cluster.gfs("ls", f"{directory}/parquet").decode().split()]
    assert names == ["_SUCCESS", "day=d0", "day=d1", "day=d2"]


def test_on_gfs_up(cluster: Cluster, tmp_path: Path) -> None:
    check_job(cluster, "/spark", [socket.gethostname()], tmp_path, "--master=local[2]")


def test_a_table_of_incremental_runs(cluster: Cluster, tmp_path: Path) -> None:
    stored = table.write(cluster, "/spark-table", tmp_path)
    seen = submit(cluster, "spark_table.py", stored, tmp_path, "--master=local[2]")
    assert sorted(tuple(row) for row in seen["rows"]) == table.ROWS


def test_over_tls_with_an_executor_in_its_own_process(
    secure_cluster: Cluster, trust_store: list[str], tmp_path: Path
) -> None:
    java = " ".join(trust_store)
    options = [
        "--master=local-cluster[1,2,1024]",
        f"--driver-java-options={java}",
        f"--conf=spark.executor.extraJavaOptions={java}",
        f"--conf=spark.executorEnv.HADOOP_TOKEN={secure_cluster.hadoop_token()}",
    ]
    check_job(secure_cluster, "/home/alice/spark", ["host0", "host1"], tmp_path, *options)
