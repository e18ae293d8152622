package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os/exec"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

// A tableLab is a cluster for jobs that run again and again.
type tableLab struct {
	*lab
	cluster *testcluster.Cluster
	client  *gfs.Client
}

// tableLab has local reads, as tasks have them on a real cluster.
func (l *lab) tableLab(ctx context.Context, masterFlags ...string) (*tableLab, error) {
	config := usualCluster(jobWorkers)
	config.MasterFlags = masterFlags
	cluster, err := l.startAsItIs(ctx, config)
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return nil, err
	}
	return &tableLab{l, cluster, client}, awaitTopics(ctx, client)
}

// singleCopyLab spares the disk, for inputs of many times --size.
func (l *lab) singleCopyLab(ctx context.Context) (*tableLab, error) {
	return l.tableLab(ctx, "--replication", "1")
}

// A feed is an input that grows: a topic, or a directory that gains files.
type feed struct {
	*eventSource
	client  *gfs.Client
	path    string
	isTopic bool
	batches int
}

const aTopic, aDirectory = true, false

func (t *tableLab) newFeed(ctx context.Context, path string, isTopic bool) (*feed, error) {
	f := &feed{eventSource: newEventSource(), client: t.client, path: path, isTopic: isTopic}
	if isTopic {
		return f, recordio.CreateTopic(ctx, t.client, path, recordio.TopicConfig{})
	}
	return f, t.client.MkdirAll(ctx, path)
}

// addHour stores the next hour's n events.
func (f *feed) addHour(ctx context.Context, n int) error { return f.add(ctx, f.nextHour(n)) }

// add stores lines as records, or as one file.
func (f *feed) add(ctx context.Context, lines []byte) error {
	f.batches++
	if !f.isTopic {
		return putFile(ctx, f.client, fmt.Sprintf("%s/%06d.jsonl", f.path, f.batches), lines)
	}
	appender, err := recordio.OpenAppender(ctx, f.client, f.path, recordio.AppenderConfig{})
	if err != nil {
		return err
	}
	for line := range bytes.Lines(lines) {
		if err := appender.Add(ctx, line[:len(line)-1]); err != nil {
			return errors.Join(err, appender.Close())
		}
	}
	return appender.Close()
}

// A tableJob makes a table of a feed.
type tableJob struct {
	// command returns a run, with the flags of its mode still to come.
	command func(ctx context.Context) *exec.Cmd
	// check verifies that the table has what all of the feed gives.
	check func(ctx context.Context) error
}

// grep keeps the events that failed. It does so little for each that a run's fixed costs show most.
func (t *tableLab) grep(in *feed, table string) tableJob {
	return tableJob{
		command: func(ctx context.Context) *exec.Cmd {
			return t.cluster.Command(ctx, "run", "grep", failures, "gfs:"+in.path, "--output", "gfs:"+table)
		},
		check: func(ctx context.Context) error { return in.checkFailed(t.client.FS(ctx), table) },
	}
}

// daily is examples/daily, which has been built as program.
func (t *tableLab) daily(program string, in *feed, table string) tableJob {
	dead := table + "-dead"
	return tableJob{
		command: func(ctx context.Context) *exec.Cmd {
			return testcluster.Command(ctx, t.path(""), program,
				"gfs:"+in.path, "--output", "gfs:"+table, "--bad-records", "gfs:"+dead, "--master", t.cluster.Master.Addr)
		},
		check: func(ctx context.Context) error {
			kept, err := digestLines(t.client.FS(ctx), dead)
			if err == nil && kept.count != in.bad {
				err = fmt.Errorf("it has kept %d bad records of %d", kept.count, in.bad)
			}
			return errors.Join(err, in.checkTable(ctx, t.client.FS(ctx), table))
		},
	}
}

// run returns the seconds from the start of the job's process to its exit.
func (j tableJob) run(ctx context.Context, mode string) (seconds float64, err error) {
	cmd := j.command(ctx)
	cmd.Args = append(cmd.Args, mode)
	start := time.Now()
	_, err = testcluster.Output(cmd)
	return time.Since(start).Seconds(), err
}

// runAndCheck does not time the check.
func (j tableJob) runAndCheck(ctx context.Context, mode string) (seconds float64, err error) {
	seconds, err = j.run(ctx, mode)
	if err != nil {
		return 0, err
	}
	return seconds, j.check(ctx)
}

// contestant times an incremental run.
func (j tableJob) contestant(name string) contestant {
	run := func(ctx context.Context) error {
		_, err := j.run(ctx, "--incremental")
		return err
	}
	return contestant{name: name, run: run, check: j.check}
}

// checkIdle verifies that a run with nothing new leaves each byte of the master's directory as it was.
// No write can, since it needs a file or a lease, and both are logged. The cluster
// also logs work of its own, such as clearing up after a job, so the run is repeated until that is over.
func (t *tableLab) checkIdle(ctx context.Context, job tableJob) error {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		before, beforeErr := testcluster.Fingerprint(t.cluster.Master.Dirs[0])
		if _, err := job.run(ctx, "--incremental"); err != nil {
			return err
		}
		after, afterErr := testcluster.Fingerprint(t.cluster.Master.Dirs[0])
		if beforeErr == nil && afterErr == nil && maps.Equal(before, after) {
			return nil
		}
	}
	return errors.New("a run with nothing new wrote to the master's log")
}
