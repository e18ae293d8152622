"""The fixtures of both parts. Run the tests through interop/run, which installs what they need."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

import harness


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--rounds", type=int, default=1, help="give each seeded test this many times its usual seeds")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if seeds := metafunc.definition.get_closest_marker("seeds"):
        metafunc.parametrize("seed", range(seeds.args[0] * metafunc.config.getoption("rounds")))


@pytest.fixture(scope="session")
def binary(tmp_path_factory: pytest.TempPathFactory) -> Path:
    if given := os.environ.get("GFS_BINARY"):
        return Path(given).resolve()
    built = tmp_path_factory.mktemp("bin") / "gfs"
    harness.run(
        ["go", "build", "-o", built, "./cmd/gfs"], harness.environment(CGO_ENABLED="0"), cwd=Path(__file__).parents[1]
    )
    return built


@pytest.fixture(scope="session")
def cluster(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[harness.Cluster]:
    """One `gfs up` for all tests, so each keeps to a directory of its own."""
    with harness.up(binary, tmp_path_factory.mktemp("up")) as running:
        yield running


@pytest.fixture(scope="session")
def secure_cluster(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[harness.Cluster]:
    with harness.secure(binary, tmp_path_factory.mktemp("secure")) as running:
        yield running


@pytest.fixture(scope="session")
def hadoop() -> harness.Hadoop:
    return harness.Hadoop(os.path.join(os.environ["HADOOP_JARS"], "*"))


@pytest.fixture(scope="session")
def trust_store(secure_cluster: harness.Cluster) -> list[str]:
    """The options under which a JVM trusts secure_cluster."""
    assert secure_cluster.pki
    store, authority = secure_cluster.pki / "trust.jks", secure_cluster.pki / "ca.crt"
    options = ["-importcert", "-noprompt", "-storetype", "JKS", "-storepass", "changeit"]
    harness.run(["keytool", *options, "-file", authority, "-keystore", store])
    return [f"-Djavax.net.ssl.trustStore={store}"]
