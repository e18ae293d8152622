"""Each job runs under Hadoop's streaming jar in local mode and under `gfs stream`, and must give the same parts."""

import json
import random
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness import Cluster, Hadoop

SCRIPTS = Path(__file__).with_name("streaming")
BY_FIELDS = ["-partitioner", "org.apache.hadoop.mapred.lib.KeyFieldBasedPartitioner"]
COMPARATOR = "org.apache.hadoop.mapred.lib.KeyFieldBasedComparator"


@dataclass
class Both:
    hadoop: Hadoop
    cluster: Cluster
    dir: Path
    hadoop_log: str = ""

    def write(self, name: str, content: str | bytes) -> None:
        (self.dir / "in" / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def run(self, properties: dict[str, str], *options: str) -> list[bytes]:
        """Returns the parts, once they are found equal."""
        args = [word for key, value in properties.items() for word in ("-D", f"{key}={value}")]
        args += [*options, "-input", str(self.dir / "in"), "-cmdenv", "LC_ALL=C"]

        # Local mode links the job's files into its working directory.
        work, theirs = self.dir / "work", self.dir / "theirs"
        work.mkdir()
        (work / "log4j.properties").write_text(
            "log4j.rootLogger=INFO,err\nlog4j.appender.err=org.apache.log4j.ConsoleAppender\n"
            "log4j.appender.err.target=System.err\nlog4j.appender.err.layout=org.apache.log4j.SimpleLayout\n"
        )
        local = [f"-Dhadoop.tmp.dir={self.dir}/tmp", f"-Dmapreduce.jobtracker.staging.root.dir={self.dir}/staging"]
        main = ["-Dlog4j.configuration=file:log4j.properties", "org.apache.hadoop.streaming.HadoopStreaming"]
        self.hadoop_log = self.hadoop.java(*main, *local, *args, "-output", theirs, cwd=work).stderr.decode("latin-1")

        remote, ours = f"/streaming/{self.dir.name}", self.dir / "ours"
        self.cluster.gfs("stream", *args, "-output", f"gfs:{remote}", "--report", self.dir / "report.json")
        self.cluster.gfs("get", "-r", remote, ours)

        def files(output: Path) -> dict[str, bytes]:
            return {file.name: file.read_bytes() for file in sorted(output.glob("[!.]*"))}

        assert files(ours) == files(theirs)
        return [content for name, content in files(ours).items() if name != "_SUCCESS"]


@pytest.fixture
def both(hadoop: Hadoop, cluster: Cluster, tmp_path: Path) -> Both:
    (tmp_path / "in").mkdir()
    shutil.copytree(SCRIPTS, tmp_path / "scripts")  # Hadoop changes their modes
    return Both(hadoop, cluster, tmp_path)


def test_word_count_in_python_with_a_combiner(both: Both) -> None:
    rng = random.Random(1)
    words = [b"the", b"of", b"caf\xe9", "naïve".encode(), "日本語".encode(), *(b"w%d" % n for n in range(3000))]
    for name in "ab":  # each has several chunks
        both.write(name, b"".join(b" ".join(rng.choices(words, k=10)) + b"\n" for _ in range(40_000)))
    scripts = both.dir / "scripts"
    (scripts / "common.txt").write_text("the of")
    total = f"{sys.executable} total.py"
    parts = both.run(
        {"mapreduce.job.reduces": "3"},
        *("-files", f"{scripts}/words.py,{scripts}/total.py,{scripts}/common.txt#stop", "-cmdenv", "LEAST=3"),
        *("-mapper", f"{sys.executable} words.py", "-combiner", total, "-reducer", total),
    )
    assert len(parts) == 3 and all(parts)
    stopped = json.loads((both.dir / "report.json").read_text())["counters"]["words.stopped"]
    assert f"stopped={stopped}\n" in both.hadoop_log


def test_secondary_sort_in_awk_and_python(both: Both) -> None:
    rng = random.Random(2)
    stations = ["Zürich", "Oslo", "東京", *(f"s{n}" for n in range(200))]
    for year in range(3):
        rows = (f"{year * 3000 + n},{rng.choice(stations)},{rng.randint(-4000, 400) / 100}\n" for n in range(3000))
        both.write(f"{year}.csv", "".join(rows))
    parts = both.run(
        {
            "stream.num.map.output.key.fields": "3",
            "mapreduce.partition.keypartitioner.options": "-k1,1",
            "mapreduce.job.output.key.comparator.class": COMPARATOR,
            "mapreduce.partition.keycomparator.options": "-k1,1 -k2,2nr -k3,3n",
        },
        *("-file", f"{both.dir}/scripts/readings.awk", f"{both.dir}/scripts/warmest.py", *BY_FIELDS),
        *("-mapper", "awk -f readings.awk", "-reducer", f"{sys.executable} warmest.py", "-numReduceTasks", "4"),
    )
    assert b"".join(parts).count(b"\n") == len(stations)


def test_separators_in_awk_with_the_old_names(both: Both) -> None:
    rng = random.Random(3)
    both.write("log", "".join(f"{'.'.join(str(rng.randint(7, 12)) for _ in range(4))} {n}\n" for n in range(5000)))
    parts = both.run(
        {
            "stream.map.output.field.separator": ".",
            "stream.num.map.output.key.fields": "4",
            "stream.reduce.input.field.separator": "=",
            "stream.reduce.output.field.separator": ",",
            "stream.num.reduce.output.key.fields": "2",
            "mapred.textoutputformat.separator": ";",
            "map.output.key.field.separator": ".",
            "mapred.text.key.partitioner.options": "-k1,2",
            "mapred.output.key.comparator.class": COMPARATOR,
            "mapred.text.key.comparator.options": "-n -k1,1 -k2,2r -k3,3 -k4",
            "mapred.reduce.tasks": "5",
        },
        *("-file", f"{both.dir}/scripts/subnets.awk", *BY_FIELDS),
        *("-mapper", """awk '{ print $1 "." $2 }'""", "-reducer", "awk -f subnets.awk"),
    )
    assert len(parts) == 5 and all(parts)


ODD_LINES = (
    b"\xef\xbb\xbfbom\nno tab\n\nempty\t\ntabs\ta\tb\r\nlone\rcr\n\xff\xe6\x97\x00\t\xe9\n\xf0\x9f\x98\x80\nlast"
)


@pytest.mark.parametrize(
    "options",
    [
        ["-mapper", "cat", "-reducer", "NONE"],
        ["-mapper", "cat", "-numReduceTasks", "3"],
        ["-mapper", "cat", "-reducer", "wc -c", "-numReduceTasks", "13", *BY_FIELDS],
        ["-inputformat", "org.apache.hadoop.mapred.KeyValueTextInputFormat", "-reducer", r"tr '\t' '\r'"],
    ],
    ids=["no shuffle", "no reducer", "empty partitions", "no mapper"],
)
def test_odd_lines(both: Both, options: list[str]) -> None:
    both.write("odd", ODD_LINES)
    assert any(both.run({}, *options))


def test_aggregate(both: Both) -> None:
    functions = "LongValueSum LongValueMax LongValueMin DoubleValueSum StringValueMax StringValueMin UniqValueCount"
    rows = (f"{f}:{f}{n % 3}\t{(n % 8 - 2) * 1000 ** (n % 3)}\n" for f in functions.split() for n in range(60))
    both.write("values", "".join(rows))
    parts = both.run({}, "-mapper", "cat", "-reducer", "aggregate", "-numReduceTasks", "2")
    assert b"".join(parts).count(b"\n") == 21
