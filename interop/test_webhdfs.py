"""The gateway, through the Python clients as their users call them."""

import random
from pathlib import Path
from typing import Any

import duckdb
import fsspec
import hdfs
import pandas
import pyarrow
import pyarrow.dataset
import pyarrow.fs
import pyarrow.parquet
import pytest
import requests

from harness import Cluster

MIB = 1 << 20
DATA = random.Random(1).randbytes(9 * MIB + 17)  # several of our chunks, and of fsspec's blocks


def filesystem(cluster: Cluster, **options: object) -> Any:
    host, port = cluster.gateway.split("//")[1].split(":")
    return fsspec.filesystem("webhdfs", host=host, port=int(port), skip_instance_cache=True, **options)


@pytest.fixture
def fs(cluster: Cluster) -> Any:
    return filesystem(cluster, token=cluster.token())


@pytest.fixture
def client(cluster: Cluster) -> Any:
    return hdfs.TokenClient(cluster.http, cluster.token())


def test_fsspec_writes_and_seeks(cluster: Cluster, fs: Any) -> None:
    with fs.open("/fsspec/data", "wb") as file:
        for start in range(0, len(DATA), MIB):
            file.write(DATA[start : start + MIB])
        file.write(b"more")
    assert cluster.gfs("cat", "/fsspec/data") == DATA + b"more"
    with fs.open("/fsspec/data") as file:
        file.seek(5 * MIB - 3)
        assert file.read(100) == DATA[5 * MIB - 3 :][:100]
    cluster.gfs("put", "-", "/fsspec/same", stdin=DATA + b"more")
    cluster.gfs("put", "-", "/fsspec/other", stdin=DATA + b"less")
    assert fs.ukey("/fsspec/data") == fs.ukey("/fsspec/same") != fs.ukey("/fsspec/other")


def test_fsspec_lists_renames_and_deletes(cluster: Cluster, fs: Any) -> None:
    names = ["a b+c", "100%", "k=v&x;y", "日本語", "op=CREATE"]
    for name in names:
        fs.pipe(f"/names/in/{name}", name.encode())
        fs.makedirs("/names/out", exist_ok=True)
        fs.mv(f"/names/in/{name}", f"/names/out/{name}")
        assert fs.cat_file(f"/names/out/{name}") == cluster.gfs("cat", f"/names/out/{name}") == name.encode()
    assert fs.find("/names") == sorted(f"/names/out/{name}" for name in names)
    fs.rm("/names", recursive=True)
    assert not fs.exists("/names")
    with pytest.raises(FileNotFoundError):
        fs.ls("/names")
    cluster.gfs("undelete", "/names")
    assert fs.content_summary("/names")["fileCount"] == len(names)


def test_fsspec_never_takes_an_error_for_data(cluster: Cluster, fs: Any) -> None:
    fs.pipe("/vanishing", b"bytes")

    def delete_between_the_steps(location: str) -> str:
        if "op=OPEN" in location:
            fs.rm("/vanishing")
        return location

    with pytest.raises(requests.RequestException):
        filesystem(cluster, token=cluster.token(), data_proxy=delete_between_the_steps).cat_file("/vanishing")


def test_a_user_name_proves_nothing(cluster: Cluster) -> None:
    with pytest.raises(PermissionError, match="gfs token"):
        filesystem(cluster, user="admin").ls("/")
    with pytest.raises(hdfs.HdfsError, match="gfs token"):
        hdfs.InsecureClient(cluster.http, user="admin").list("/")


@pytest.mark.parametrize("proof", ["token", "certificate"])
def test_fsspec_over_tls_has_the_users_rights(secure_cluster: Cluster, proof: str) -> None:
    pki = secure_cluster.pki
    assert pki
    shown = {"token": secure_cluster.token()} if proof == "token" else {"session_cert": str(pki / "alice.pem")}
    fs = filesystem(secure_cluster, use_https=True, session_verify=str(pki / "ca.crt"), **shown)
    fs.session.trust_env = False  # REQUESTS_CA_BUNDLE would take the place of session_verify
    path = f"{fs.home_directory()}/{proof}"
    fs.pipe(path, DATA)
    assert fs.cat_file(path) == DATA
    assert (path, fs.info(path)["owner"]) == (f"/home/alice/{proof}", "alice")
    with pytest.raises(PermissionError):
        fs.pipe("/not-hers", b"x")


def test_pandas(cluster: Cluster) -> None:
    frame = pandas.DataFrame({"n": range(1000), "word": [f"wörd {i % 7}" for i in range(1000)]})
    options = {"token": cluster.token()}
    frame.to_csv(f"{cluster.gateway}/pandas/f.csv", index=False, storage_options=options)
    frame.to_parquet(f"{cluster.gateway}/pandas/f.parquet", storage_options=options)
    assert cluster.gfs("cat", "/pandas/f.csv").decode() == frame.to_csv(index=False)
    assert pandas.read_csv(f"{cluster.gateway}/pandas/f.csv", storage_options=options).equals(frame)
    assert pandas.read_parquet(f"{cluster.gateway}/pandas/f.parquet", storage_options=options).equals(frame)


def test_pyarrow_and_duckdb(fs: Any) -> None:
    arrow = pyarrow.fs.PyFileSystem(pyarrow.fs.FSSpecHandler(fs))
    table = pyarrow.table({"n": range(3000), "day": [f"d{i % 3}" for i in range(3000)]})
    pyarrow.parquet.write_to_dataset(table, "/arrow/new", partition_cols=["day"], filesystem=arrow)
    arrow.move("/arrow/new", "/arrow/table")
    listed = arrow.get_file_info(pyarrow.fs.FileSelector("/arrow/table"))
    assert sorted(info.base_name for info in listed) == ["day=d0", "day=d1", "day=d2"]
    dataset = pyarrow.dataset.dataset("/arrow/table", filesystem=arrow, partitioning="hive")
    assert dataset.to_table().sort_by("n").equals(table)

    with duckdb.connect() as db:
        db.register_filesystem(fs)
        query = "select sum(n) from read_parquet('webhdfs:///arrow/table/*/*.parquet') where day = 'd1'"
        assert db.sql(query).fetchall() == [(sum(range(1, 3000, 3)),)]
        for x in (1, 2):  # the second replaces the first
            db.sql(f"copy (select {x} x) to 'webhdfs:///arrow/x.parquet'")
        assert db.sql("from 'webhdfs:///arrow/x.parquet'").fetchall() == [(2,)]

    arrow.delete_dir("/arrow/table")
    assert arrow.get_file_info("/arrow/table").type == pyarrow.fs.FileType.NotFound


def test_hdfs_package_files(cluster: Cluster, client: Any) -> None:
    assert client.status("/hdfs/f", strict=False) is None
    client.write("/hdfs/f", iter([DATA[:MIB], DATA[MIB:]]), permission="640")
    with pytest.raises(hdfs.HdfsError, match="already exists"):
        client.write("/hdfs/f", b"again")
    client.write("/hdfs/f", b"more", append=True)
    with client.read("/hdfs/f", offset=len(DATA) - 2) as reader:
        assert reader.read() == DATA[-2:] + b"more"
    client.write("/hdfs/f", b"new", overwrite=True)
    client.set_owner("/hdfs/f", owner="bob", group="staff")
    client.set_times("/hdfs/f", modification_time=1_000_000)
    client.set_replication("/hdfs/f", 2)
    client.rename("/hdfs/f", "/hdfs/g")
    [(name, status)] = client.list("/hdfs", status=True)
    expected = {"length": 3, "permission": "640", "owner": "bob", "modificationTime": 1_000_000, "replication": 2}
    assert name == "g" and status.items() >= expected.items()
    assert cluster.gfs("cat", "/hdfs/g") == b"new"
    with pytest.raises(hdfs.HdfsError):
        client.delete("/hdfs")
    assert client.delete("/hdfs", recursive=True)
    assert not client.delete("/hdfs")


def test_hdfs_package_trees(client: Any, tmp_path: Path) -> None:
    files = {"a": b"1", "sub/b c": DATA[: 2 * MIB], "sub/empty": b""}
    (tmp_path / "in/sub").mkdir(parents=True)
    for name, content in files.items():
        (tmp_path / "in" / name).write_bytes(content)
    assert client.upload("tree", str(tmp_path / "in"), n_threads=3) == "/home/admin/tree"
    client.upload("tree/a", str(tmp_path / "in/a"), overwrite=True)
    client.download("tree", str(tmp_path / "out"), n_threads=3)
    assert {name: (tmp_path / "out" / name).read_bytes() for name in files} == files
    assert client.content("tree")["directoryCount"] == 2
