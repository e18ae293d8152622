"""Real clusters and real Hadoop commands, for the fixtures in conftest.py."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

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

    def gfs(self, *args: Arg, stdin: bytes = b"", cwd: Path | None = None) -> bytes:
        """Runs a gfs command, and returns its stdout."""
        return run([self.binary, *args], self.env, stdin, cwd).stdout

    def token(self) -> str:
        return self.gfs("token").decode().strip()


@contextmanager
def up(binary: Path, data: Path) -> Iterator[Cluster]:
    """Runs `gfs up` with chunks of 1 MiB, so that small files have several."""
    env = environment(GFS_DATA=str(data))
    started = run([binary, "up", "--detach", "--chunk-size", "1MiB"], env)
    try:
        lines = started.stderr.decode().splitlines()
        yield Cluster(binary, env, next((line.split()[1] for line in lines if line.startswith("gateway: ")), ""))
    finally:
        run([binary, "down"], env)


@dataclass(frozen=True)
class Hadoop:
    classpath: str  # the clients, hadoop-streaming, the local job runner and the contract tests

    def java(
        self, *args: Arg, env: Mapping[str, str] | None = None, cwd: Path | None = None
    ) -> subprocess.CompletedProcess[bytes]:
        """Runs a class, such as org.apache.hadoop.streaming.HadoopStreaming."""
        quick_start = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
        return run(["java", *quick_start, "-cp", self.classpath, *args], environment(**(env or {})), cwd=cwd)
