"""Records over HTTP: from curl, and from clients/python while its gateways are killed."""

import gzip
import json
import random
import signal
import ssl
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import gfskit
import pytest

import harness
from harness import Cluster, Gateway

PACKAGE = Path(__file__).parents[1] / "clients" / "python"


@pytest.fixture
def topic(cluster: Cluster, request: pytest.FixtureRequest) -> str:
    path = f"/records/{request.node.name}"
    cluster.gfs("topic", "create", path, "--segment-size", "1MiB")
    return path


@pytest.fixture
def gateways(cluster: Cluster) -> gfskit.Gateways:
    return gfskit.Gateways(cluster.http, token=cluster.token())


@pytest.fixture
def pair(cluster: Cluster) -> Iterator[list[Gateway]]:
    """Two more gateways, which a test may kill."""
    with ExitStack() as stack:
        yield [stack.enter_context(Gateway(cluster)) for _ in range(2)]


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def data_of(consumer: gfskit.Consumer) -> list[bytes]:
    """Reads to the present end."""
    data: list[bytes] = []
    with consumer:
        while records := consumer.poll(wait=0):
            data += [record.data for record in records]
    return data


def test_curl_through_two_gateways(cluster: Cluster, topic: str, pair: list[Gateway]) -> None:
    bearer = f"Authorization: Bearer {cluster.token()}"

    def curl(gateway: int, query: str, *options: str, body: bytes | None = None) -> tuple[int, bytes, str]:
        upload = [] if body is None else ["--data-binary", "@-"]
        trailer = ["--write-out", "%{stderr}%{http_code} %header{gfs-cursor}"]
        url = f"{pair[gateway].url}/records/v1{topic}?{query}"
        done = harness.run(
            ["curl", "-s", "--noproxy", "*", "-H", bearer, *upload, *trailer, *options, url], stdin=body or b""
        )
        status, _, cursor = done.stderr.decode().partition(" ")
        return int(status), done.stdout, cursor

    assert curl(0, "", body=b"a=1&b\n")[:2] == (200, b'{"records":1}\n')
    for gateway in (0, 1):
        options = ("-H", "Content-Encoding: gzip", "-H", "Transfer-Encoding: chunked")
        answer = curl(gateway, "producer=p&sequence=0", *options, body=gzip.compress(b"c\nd\n"))
        assert answer[:2] == (200, b'{"records":2}\n')
    status, body, _ = curl(1, "producer=p&sequence=3", body=b"f\n")
    assert (status, json.loads(body)["next"]) == (409, 2)
    status, body, _ = curl(1, "", body=bytes(2 << 20))  # large enough for curl to ask before it sends
    assert (status, json.loads(body)["maybe_stored"]) == (413, False)

    status, body, cursor = curl(0, "limit=2")
    assert (status, body) == (200, b"a=1&b\nc\n")
    assert curl(1, f"after={cursor}&wait=30s")[:2] == (200, b"d\n")
    assert cluster.gfs("records", topic) == b"a=1&b\nc\nd\n"


def test_any_bytes_go_round(gateways: gfskit.Gateways, topic: str) -> None:
    records = [b"", b"two\nlines\r\n", bytes(range(256)), "é".encode(), random.Random(1).randbytes(258_044)]
    for path in (topic, f"{topic} plain?#%"):
        with gfskit.Producer(gateways, path, "a name & more") as producer:
            assert [producer.send(record) for record in records] == [0, 1, 2, 3, 4]
            with pytest.raises(gfskit.Error, match="258045 bytes is over the limit of 258044"):
                producer.send(bytes(258_045))
            with pytest.raises(TypeError, match="str or bytes, not int"):
                producer.send(5)  # type: ignore[arg-type]
            producer.send("é")
        assert data_of(gfskit.Consumer(gateways, path, page_records=2)) == [*records, "é".encode()]
    with gfskit.Consumer(gateways, topic, last=1) as consumer:
        (record,) = consumer.poll()
    assert record.id.endswith(":5") and record.time and abs(datetime.now(UTC) - record.time) < timedelta(minutes=5)


def test_a_producer_goes_on_or_replays(gateways: gfskit.Gateways, topic: str) -> None:
    def produce(records: str, start: int | None = None) -> int:
        with gfskit.Producer(gateways, topic, "p", start=start) as producer:
            for record in records:
                producer.send(record)
        return producer.acknowledged

    assert (produce("ab"), produce("c"), produce("abcd", start=0)) == (2, 3, 4)
    with pytest.raises(gfskit.Error, match="holds 4 records"):
        produce("f", start=5)
    with pytest.raises(gfskit.Error, match="before number 3 are stored") as refusal:
        produce("x", start=3)
    assert refusal.value.code == "conflict"
    assert data_of(gfskit.Consumer(gateways, topic)) == [b"a", b"b", b"c", b"d"]


def test_a_consumer_never_passes_what_it_has_not_given(gateways: gfskit.Gateways, topic: str) -> None:
    with gfskit.Producer(gateways, topic, "p") as producer:
        for record in "abcde":
            producer.send(record)
    with gfskit.Consumer(gateways, topic, "c", page_records=2) as consumer:
        assert [record.data for record in islice(consumer, 3)] == [b"a", b"b", b"c"]
        assert data_of(gfskit.Consumer(gateways, topic, after=consumer.cursor)) == [b"c", b"d", b"e"]
    with gfskit.Consumer(gateways, topic, "c", page_records=2) as consumer:
        assert [record.data for record in consumer.poll()] == [b"c", b"d"]
        consumer.commit()
    assert data_of(gfskit.Consumer(gateways, topic, "c")) == [b"e"]
    assert len(data_of(gfskit.Consumer(gateways, topic, since=timedelta(hours=1)))) == 5
    assert data_of(gfskit.Consumer(gateways, topic, since=datetime.now(UTC) + timedelta(hours=1))) == []


def test_a_commit_undoes_no_other_move(cluster: Cluster, gateways: gfskit.Gateways, topic: str) -> None:
    cluster.gfs("append", topic, stdin=b"a\nb\nc\n")
    with gfskit.Consumer(gateways, topic, "c", page_records=1) as one, gfskit.Consumer(gateways, topic, "c") as two:
        one.poll()
        one.commit()
        two.poll()
        with pytest.raises(gfskit.TakenOver, match="another reader"):
            two.commit()
        cluster.gfs("consumer", "reset", topic, "c")
        with pytest.raises(gfskit.TakenOver):
            list(islice(one, 2))
    with gfskit.Consumer(gateways, topic, "c") as consumer:
        assert [record.data for record in consumer.poll()] == [b"a", b"b", b"c"]
        cluster.gfs("consumer", "remove", topic, "c")
        with pytest.raises(gfskit.TakenOver):
            consumer.commit()


def test_a_commit_after_one_whose_answer_was_lost(
    cluster: Cluster, gateways: gfskit.Gateways, topic: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    cluster.gfs("append", topic, stdin=b"a\nb\nc\n")
    with gfskit.Consumer(gateways, topic, "c", page_records=1) as consumer:
        request = consumer._channel.request

        def lose_answer(method: str, params: dict[str, str]) -> None:
            request(method, params)
            raise gfskit.Unavailable("lost")

        consumer.poll()
        with monkeypatch.context() as patch, pytest.raises(gfskit.Unavailable):
            patch.setattr(consumer._channel, "request", lose_answer)
            consumer.commit()
        consumer.poll()
        consumer.commit()
    assert data_of(gfskit.Consumer(gateways, topic, "c")) == [b"c"]


def test_addresses_and_times_as_gfs_writes_them(cluster: Cluster, topic: str) -> None:
    for end in ("/records/v1", "/records/v1/", "/"):
        gateways = gfskit.Gateways(cluster.http + end, token=cluster.token())
        with gfskit.Producer(gateways, topic, "p") as producer:
            producer.send("a")
    assert cluster.gfs("records", topic) == b"a\n" * 3
    assert data_of(gfskit.Consumer(gateways, topic, "c", since="1h")) == [b"a"] * 3
    assert data_of(gfskit.Consumer(gateways, topic, since="2100-01-01T00:00:00Z")) == []
    with pytest.raises(gfskit.Error, match="since takes a time"):
        gfskit.Consumer(gateways, topic, since="lately")
    with pytest.raises(TypeError, match="not int"):
        gfskit.Consumer(gateways, topic, since=3600)  # type: ignore[arg-type]


def test_expiry_is_not_passed_in_silence(cluster: Cluster, gateways: gfskit.Gateways, topic: str) -> None:
    with gfskit.Consumer(gateways, topic) as consumer:
        with gfskit.Producer(gateways, topic, "p") as producer:
            producer.send("lost")
        cluster.gfs("topic", "set", topic, "--keep", "1s")
        eventually(lambda: cluster.gfs("records", "--count", topic).strip() == b"0")
        with pytest.raises(gfskit.Expired) as expiry:
            consumer.poll()
    with gfskit.Consumer(gateways, topic, after=consumer.cursor, skip_expired=True) as skipper:
        assert (expiry.value.missed, skipper.missed, skipper.poll(wait=0)) == (1, 1, [])


def test_each_record_once_while_gateways_are_killed(cluster: Cluster, topic: str, pair: list[Gateway]) -> None:
    gateways = gfskit.Gateways([gateway.url for gateway in pair], token=cluster.token())
    producers = [gfskit.Producer(gateways, topic, f"p{i}", batch_bytes=4096, buffer_bytes=16384) for i in range(3)]
    stop, read = threading.Event(), list[bytes]()

    def produce(i: int) -> int:
        with producers[i] as producer:
            while not stop.is_set():
                producer.send(b"%d %d %s" % (i, producer.next_sequence, random.randbytes(50).hex().encode()))
        return producer.acknowledged

    def consume() -> None:
        with gfskit.Consumer(gateways, topic, "c") as consumer:
            while not all(task.done() for task in sent) or len(read) < sum(task.result() for task in sent):
                read.extend(record.data for record in consumer.poll(wait=0.2))
                consumer.commit()

    def await_progress() -> None:
        before = [producer.acknowledged for producer in producers]
        eventually(lambda: all(p.acknowledged > then + 100 for p, then in zip(producers, before, strict=True)))

    with ThreadPoolExecutor() as pool:
        sent = [pool.submit(produce, i) for i in range(len(producers))]
        reading = pool.submit(consume)
        try:
            for victims in (pair[:1], pair[1:], pair):
                await_progress()
                for gateway in victims:
                    gateway.kill()
                for gateway in victims:
                    gateway.start()
            await_progress()
        finally:
            stop.set()
        reading.result()
    for i, task in enumerate(sent):
        assert [int(record.split()[1]) for record in read if record.startswith(b"%d " % i)] == [*range(task.result())]
    assert cluster.gfs("records", topic).splitlines() == read


def test_a_frozen_gateway_holds_the_sender_back(cluster: Cluster, topic: str, pair: list[Gateway]) -> None:
    gateways = gfskit.Gateways(pair[0].url, token=cluster.token(), timeout=1, retry_for=0)
    producer = gfskit.Producer(gateways, topic, "p", buffer_bytes=1600, linger=60)
    pair[0].process.send_signal(signal.SIGSTOP)
    with pytest.raises(gfskit.Unavailable, match="before number 0 are stored"):
        for _ in range(101):  # of 16 bytes each on the wire
            producer.send("abc")
    assert producer.next_sequence == 100
    with pytest.raises(gfskit.Unavailable):
        producer.close()

    # The request that it gave up on arrives after all, and a replay finds it.
    pair[0].process.send_signal(signal.SIGCONT)
    other = gfskit.Gateways(pair[1].url, token=cluster.token())
    with gfskit.Producer(other, topic, "p", start=0) as producer:
        for _ in range(101):
            producer.send("abc")
    assert data_of(gfskit.Consumer(other, topic)) == [b"abc"] * 101


def test_tls_and_rights(secure_cluster: Cluster) -> None:
    assert secure_cluster.pki
    url, path = secure_cluster.http, "/home/alice/records"
    tls = ssl.create_default_context(cafile=secure_cluster.pki / "ca.crt")
    by_token = gfskit.Gateways(url, token=secure_cluster.token, tls=tls)
    with gfskit.Producer(by_token, path, "p") as producer:
        producer.send("mine")
    for gateways, where, code in [
        (by_token, "/not-hers", "forbidden"),
        (gfskit.Gateways(url, tls=tls), path, "unauthenticated"),
        (gfskit.Gateways(url, token=secure_cluster.token()), path, "untrusted"),
    ]:
        with pytest.raises(gfskit.Error) as refusal:
            gfskit.Producer(gateways, where, "p")
        assert refusal.value.code == code
    tls.load_cert_chain(secure_cluster.pki / "alice.pem")
    assert data_of(gfskit.Consumer(gfskit.Gateways(url, tls=tls), path)) == [b"mine"]


def test_pip_installs_it_with_its_types(tmp_path: Path) -> None:
    offline = ["--no-index", "--no-build-isolation", "--no-compile"]
    harness.run([sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path, PACKAGE])
    assert (tmp_path / "gfskit" / "py.typed").exists()
    harness.run([sys.executable, "-S", "-c", "from gfskit import Consumer, Producer"], cwd=tmp_path)


def test_the_readme_runs(cluster: Cluster, topic: str) -> None:
    readme = (PACKAGE / "README.md").read_text()
    program = readme.split("```python\n")[1].split("```")[0]
    program = program.replace("http://127.0.0.1:9870", cluster.http).replace("/events", topic)
    env = harness.environment(GFS_TOKEN=cluster.token(), PYTHONPATH=str(PACKAGE / "src"))
    assert harness.run([sys.executable, "-c", program], env).stdout == b"event 0\nevent 1\nevent 2\n"
