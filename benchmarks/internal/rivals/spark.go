package rivals

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/internal/testcluster"
)

var sparkSettings = []string{
	"spark.master=local[2]",
	"spark.driver.memory=4g",
	"spark.driver.host=127.0.0.1",
	"spark.ui.enabled=false",
	"spark.shuffle.compress=false", // there is no network to spare, and random lines do not shrink
	"spark.sql.shuffle.partitions=8",
	"spark.hadoop.fs.local.block.size=134217728",
	"spark.hadoop.mapreduce.fileoutputcommitter.algorithm.version=2",
}

// Spark runs the jobs of java/SparkJobs.java in local mode, on local files.
type Spark struct{ home, dir string }

// NewSpark compiles the jobs. It creates dir, which the caller removes.
func NewSpark(ctx context.Context, dir string) (*Spark, error) {
	homes, _ := filepath.Glob(installed("spark", "lib", "python*", "site-packages", "pyspark"))
	if len(homes) == 0 {
		return nil, errors.New("no pyspark is in " + installed("spark"))
	}
	s := &Spark{homes[0], dir}
	if err := compile(ctx, dir, filepath.Join(s.home, "jars", "*"), "SparkJobs.java", "Words.java"); err != nil {
		return nil, err
	}
	return s, run(exec.CommandContext(ctx, "jar", "--create", "--file", s.jar(), "-C", filepath.Join(dir, "java"), "."), nil)
}

func (s *Spark) jar() string { return filepath.Join(s.dir, "jobs.jar") }

// CountWords leaves "word\tcount" lines in out/part-*.
func (s *Spark) CountWords(ctx context.Context, in, out string) error {
	return run(s.command(ctx, "wordcount", in, out), nil)
}

// Sort leaves the sorted lines in out/part-*, durably.
func (s *Spark) Sort(ctx context.Context, in, out string) error {
	if err := run(s.command(ctx, "sort", in, out), nil); err != nil {
		return err
	}
	return makeDurable(out, "part-*")
}

// Daily adds the events in the new files of in to a Parquet table by day, as examples/daily does.
func (s *Spark) Daily(ctx context.Context, in, table string) error {
	return run(s.command(ctx, "daily", in, table, quickCompiler), nil)
}

// Query starts Spark for one query, in which each NAME.parquet of dir is a table. Its result is that of [Session.Query].
func (s *Spark) Query(ctx context.Context, query, dir string) ([]byte, error) {
	cmd := s.command(ctx, "query", dir, query, quickCompiler)
	cmd.Stdin = strings.NewReader("\n")
	printed, err := testcluster.Output(cmd)
	_, rows, _ := bytes.Cut(printed, []byte("\n"))
	return rows, err
}

// StartSession is like Query, but leaves Spark running.
func (s *Spark) StartSession(query, dir string) (*Session, error) {
	return startSession(filepath.Join(s.dir, "session"), s.command(context.Background(), "query", dir, query))
}

// quickCompiler suits a run that is too short for the optimising compiler to earn the CPU time that it takes.
const quickCompiler = "-XX:TieredStopAtLevel=1"

func (s *Spark) command(ctx context.Context, job, in, argument string, javaOptions ...string) *exec.Cmd {
	javaOptions = append(javaOptions, "-XX:+UseParallelGC", "-Djava.io.tmpdir='"+s.dir+"'")
	args := []string{"--class=SparkJobs", "--driver-java-options=" + strings.Join(javaOptions, " ")}
	for _, setting := range sparkSettings {
		args = append(args, "--conf="+setting)
	}
	cmd := exec.CommandContext(ctx, filepath.Join(s.home, "bin", "spark-submit"), append(args, s.jar(), job, in, argument)...)
	cmd.Dir = s.dir
	cmd.Env = append(os.Environ(), "SPARK_HOME="+s.home, "SPARK_CONF_DIR="+filepath.Join(s.dir, "java"), "SPARK_LOCAL_IP=127.0.0.1")
	return cmd
}
