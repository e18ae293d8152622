"""Real clusters and real Hadoop commands, for the fixtures in conftest.py."""

import json
import os
import ssl
import subprocess
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

TIMEOUT = 600  # seconds for any one command

Arg = str | Path


def run(
    command: Sequence[Arg], env: Mapping[str, str] | None = None, stdin: bytes = b"", cwd: Path | None = None
) -> subprocess.CompletedProcess[bytes]:
    """Runs a command, and fails the test with its output unless it succeeds."""
    done = subprocess.run(command, env=env, input=stdin, cwd=cwd, capture_output=True, timeout=TIMEOUT)
    output = (done.stdout[-4000:] + done.stderr[-8000:]).decode(errors="replace")
    assert done.returncode == 0, f"{command[0]} exited with {done.returncode}:\n{output}"
    return done


def environment(**extra: str) -> dict[str, str]:
    """Returns this process's environment, without anything that names the user's own cluster."""
    return {name: value for name, value in os.environ.items() if not name.startswith("GFS_")} | extra


@dataclass(frozen=True)
class Cluster:
    binary: Path
    env: Mapping[str, str]  # under which the binary finds the cluster
    gateway: str  # as in webhdfs://127.0.0.1:9870
    pki: Path | None = None  # with TLS: ca.crt, admin.pem and alice.pem

    def gfs(self, *args: Arg, stdin: bytes = b"", cwd: Path | None = None) -> bytes:
        """Runs a gfs command, and returns its stdout."""
        return run([self.binary, *args], self.env, stdin, cwd).stdout

    def token(self) -> str:
        return self.gfs("token").decode().strip()

    @property
    def http(self) -> str:
        return self.gateway.replace("swebhdfs:", "https:").replace("webhdfs:", "http:")

    def hadoop_token(self) -> str:
        """Returns a value for HADOOP_TOKEN."""
        request = urllib.request.Request(
            f"{self.http}/webhdfs/v1/?op=GETDELEGATIONTOKEN", headers={"Authorization": f"Bearer {self.token()}"}
        )
        trust = ssl.create_default_context(cafile=self.pki / "ca.crt") if self.pki else None
        with urllib.request.urlopen(request, context=trust) as response:
            return str(json.load(response)["Token"]["urlString"])


class Gateway:
    """A gateway of `gfs up` in a process of its own, which keeps its port when it starts again."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._addr = cluster, "127.0.0.1:0"
        self.start()

    @property
    def url(self) -> str:
        return f"http://{self._addr}"

    def start(self) -> None:
        master = json.loads(Path(self._cluster.env["GFS_DATA"], "up.json").read_text())["master"]
        command: list[Arg] = [self._cluster.binary, "gateway", "--master", master, "--listen", self._addr]
        self.process = subprocess.Popen(command, env=self._cluster.env, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout
        self._addr = self.process.stdout.readline().split()[-1]

    def kill(self) -> None:
        with self.process:
            self.process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


@contextmanager
def up(binary: Path, data: Path) -> Iterator[Cluster]:
    """Runs `gfs up` with chunks of 1 MiB, so that small files have several."""
    env = environment(GFS_DATA=str(data))
    started = run([binary, "up", "--detach", "--chunk-size", "1MiB", "--gateway", "127.0.0.1:0"], env)
    try:
        lines = started.stderr.decode().splitlines()
        yield Cluster(binary, env, next(line.split()[1] for line in lines if line.startswith("gateway: ")))
    finally:
        run([binary, "down"], env)


@contextmanager
def secure(binary: Path, data: Path) -> Iterator[Cluster]:
    """Runs a cluster with TLS and two chunkservers, host0 and host1. Its commands are alice's, who has a home."""
    pki, env = data / "pki", environment(GFS_DATA=str(data / "none"))
    run([binary, "credentials", "init", pki, "--host", "127.0.0.1"], env)
    run([binary, "credentials", "issue", "alice", "--ca", pki, "--output", pki / "alice.pem"], env)
    with ExitStack() as stack:

        def daemon(*args: Arg) -> str:
            command = [binary, *args, "--listen", "127.0.0.1:0", "--credentials", pki / "server.pem"]
            process = stack.enter_context(subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True))
            stack.callback(process.terminate)
            assert process.stdout
            return process.stdout.readline().split()[-1]

        master = daemon("master", "--dir", data / "master", "--chunk-size", "1MiB", "--replication", "2")
        for host in ("host0", "host1"):
            daemon("chunkserver", "--master", master, "--dir", data / host, "--host", host, "--rack", "rack0")
        gateway = daemon("gateway", "--master", master)
        alice = env | {"GFS_MASTER": master, "GFS_CREDENTIALS": str(pki / "alice.pem")}
        cluster = Cluster(binary, alice, f"swebhdfs://{gateway}", pki)
        cluster.gfs("mkdir", "-p", "/home/alice", "--credentials", pki / "admin.pem")
        cluster.gfs("chown", "alice", "/home/alice", "--credentials", pki / "admin.pem")
        yield cluster


@dataclass(frozen=True)
class Hadoop:
    classpath: str  # the clients, hadoop-streaming, the local job runner and the contract tests

    def java(
        self, *args: Arg, env: Mapping[str, str] | None = None, cwd: Path | None = None
    ) -> subprocess.CompletedProcess[bytes]:
        """Runs a class, such as org.apache.hadoop.streaming.HadoopStreaming."""
        quick_start = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
        return run(["java", *quick_start, "-cp", self.classpath, *args], environment(**(env or {})), cwd=cwd)


def build_job(name: str, directory: Path) -> Path:
    """Build the job in testdata/NAME into a directory, and return its executable."""
    built = directory / name
    command: list[Arg] = ["go", "build", "-ldflags=-s -w", "-o", built, f"./testdata/{name}"]
    run(command, environment(CGO_ENABLED="0"), cwd=Path(__file__).parent)
    return built
