package rivals

import (
	"context"
	"path/filepath"
	"slices"
)

// On one small machine the local job runner is Hadoop at its best: tasks are
// threads of one warm JVM, where YARN would start a JVM for each.
var hadoopSettings = []string{
	"-Dmapreduce.framework.name=local",
	"-Dmapreduce.local.map.tasks.maximum=2",
	"-Dmapreduce.local.reduce.tasks.maximum=2",
	"-Dmapreduce.job.reduces=2",
	"-Dmapreduce.client.completion.pollinterval=50", // the default would add up to 5 s
	"-Dmapreduce.client.progressmonitor.pollinterval=50",
	"-Dmapreduce.task.io.sort.factor=100",
	"-Dmapreduce.reduce.memory.totalbytes=1500000000", // each reducer would count on the whole heap
	"-Dmapreduce.reduce.input.buffer.percent=1",
	"-Dmapreduce.fileoutputcommitter.algorithm.version=2",
	"-Ddfs.replication=1",
}

// CountWords runs a MapReduce job, which leaves "word\tcount" lines in out/part-*.
func (h *HDFS) CountWords(ctx context.Context, in, out string) error {
	return h.job(ctx, "-Dmapreduce.task.io.sort.mb=100", "wordcount", in, out)
}

// Sort runs a MapReduce job, which leaves the sorted lines in out/part-*.
// Lines must start with a byte from '0' to 'o'.
func (h *HDFS) Sort(ctx context.Context, in, out string) error {
	return h.job(ctx, "-Dmapreduce.task.io.sort.mb=256", "sort", in, out) // a split fits, and spills once
}

func (h *HDFS) job(ctx context.Context, args ...string) error {
	staging := "-Dmapreduce.jobtracker.staging.root.dir=" + filepath.Join(h.dir, "staging")
	return run(h.java(ctx, "HadoopJobs", slices.Concat(hadoopSettings, []string{staging}, args)...), nil)
}
