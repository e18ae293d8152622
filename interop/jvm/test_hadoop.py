"""The gateway, through Hadoop's own WebHDFS client."""

import os
import random
import zipfile
from collections import Counter
from pathlib import Path

import pytest

import harness
from harness import Cluster, Hadoop

# The client fails these by itself, and Hadoop turns them off in its own tests of WebHDFS.
TURNED_OFF = {
    "Seek.testNegativeSeek",
    "Seek.testSeekReadClosedFile",
    "Seek.testSeekPastEndOfFileThenReseekAndRead",
}


def test_contract(binary: Path, hadoop: Hadoop, tmp_path: Path) -> None:
    for jar in sorted(Path(os.environ["HADOOP_JARS"], "sources").iterdir()):
        with zipfile.ZipFile(jar) as archive:
            archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith("contract/")])
    assert (tmp_path / "contract/hdfs.xml").exists() and (tmp_path / "contract/webhdfs.xml").exists()
    harness.run(
        ["javac", "-proc:none", "-cp", hadoop.classpath, "-d", tmp_path, Path(__file__).parent / "Contract.java"]
    )
    with harness.up(binary, tmp_path / "data") as cluster:  # its own, since these tests empty the root
        suite = Hadoop(f"{hadoop.classpath}:{tmp_path}")
        done = suite.java("Contract", cluster.gateway, env={"HADOOP_TOKEN": cluster.hadoop_token()}, cwd=tmp_path)
    results = [line.split("\t")[1:] for line in done.stdout.decode().splitlines() if line.startswith("RESULT\t")]
    print(*(" ".join(result) for result in results if result[0] != "passed"), sep="\n")
    assert {name for outcome, name, _ in results if outcome == "failed"} == TURNED_OFF
    assert Counter(outcome for outcome, _, _ in results) == {"passed": 122, "skipped": 2, "failed": len(TURNED_OFF)}


@pytest.fixture
def configured(hadoop: Hadoop, tmp_path: Path) -> Hadoop:
    """With the one file that Hadoop's shell insists on."""
    (tmp_path / "core-site.xml").write_text("<configuration/>")
    return Hadoop(f"{tmp_path}:{hadoop.classpath}")


def test_shell_over_tls(secure_cluster: Cluster, configured: Hadoop, trust_store: list[str], tmp_path: Path) -> None:
    env = {"HADOOP_TOKEN": secure_cluster.hadoop_token()}

    def shell(*args: str | Path) -> bytes:
        return configured.java(*trust_store, "org.apache.hadoop.fs.FsShell", *args, env=env).stdout

    data = random.Random(2).randbytes(3 << 20)
    (tmp_path / "data").write_bytes(data)
    url = f"{secure_cluster.gateway}/home/alice/a+b;c=d&e"
    shell("-put", tmp_path / "data", url)
    shell("-appendToFile", tmp_path / "data", url)
    assert secure_cluster.gfs("cat", "/home/alice/a+b;c=d&e") == data * 2
    assert b" alice " in shell("-ls", url)
    assert b"\tMD5-of-0MD5-of-512CRC32C\t" in shell("-checksum", url)
    with pytest.raises(AssertionError, match="permission denied"):
        shell("-put", tmp_path / "data", f"{secure_cluster.gateway}/not-hers")


def test_shell_without_a_token_is_told_what_to_do(cluster: Cluster, configured: Hadoop) -> None:
    with pytest.raises(AssertionError, match="set HADOOP_TOKEN"):
        configured.java("org.apache.hadoop.fs.FsShell", "-ls", f"{cluster.gateway}/")
