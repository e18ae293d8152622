//go:build unix

package mapreduce_test

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/worker"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// latestAttempts returns those of the job that started last.
func (c *cluster) latestAttempts() []*pb.AttemptInfo {
	c.t.Helper()
	jobs, err := jobclient.Dial([]string{c.addr}, "", 0, nil)
	must(c.t, err)
	defer jobs.Close()
	list, err := jobs.ListJobs(c.t.Context(), &pb.ListJobsRequest{})
	must(c.t, err)
	resp, err := jobs.GetJob(c.t.Context(), &pb.GetJobRequest{JobId: list.Jobs[0].Id, WithAttempts: true})
	must(c.t, err)
	return resp.Job.Attempts
}

func TestTasksThatHangOrEatMemoryShowWhere(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	for line, test := range map[string]struct {
		opts mapreduce.Options
		why  string
	}{
		"hang once": {mapreduce.Options{TaskTimeout: 2 * time.Second}, "no progress for 2s"},
		"eat once":  {mapreduce.Options{TaskMemory: 32 << 20, TaskMemoryLimit: 128 << 20}, "raise --task-memory-limit"},
	} {
		c.put("/"+line, "ok\n"+line+"\nprint\n")
		test.opts.Inputs = []string{"gfs:/" + line}
		must(t, c.run(scripted(&script{Dir: t.TempDir()}), test.opts).err)
		attempts := c.latestAttempts()
		if !slices.ContainsFunc(attempts, func(a *pb.AttemptInfo) bool {
			return strings.HasPrefix(a.Error, "gfs:/"+line+", at byte 3: ") && strings.Contains(a.Error, test.why) && strings.Contains(a.Error, "programs_test.go")
		}) || !slices.ContainsFunc(attempts, func(a *pb.AttemptInfo) bool { return a.Printed == "\\x1b[31mred\n" }) {
			t.Errorf("%s: the attempts are %v", line, attempts)
		}
	}
}

func TestBadRecordsAreSkippedUpToTheLimit(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.put("/in", "a\npanic\nfail\nb\n")
	program := scripted(&script{Dir: t.TempDir()})
	got := c.run(program, mapreduce.Options{Inputs: []string{"gfs:/in"}, SkipBadRecords: 2})
	must(t, got.err)
	want := []string{"gfs:/in, at byte 2: panic: told to", "gfs:/in, at byte 8: told to"}
	if !slices.Equal(got.report.BadRecords, want) || got.report.Counters["skipped_records"] != 2 ||
		!strings.Contains(got.stderr, "warning: skipped "+want[1]) || !strings.Contains(got.stdout, "b 1\n") {
		t.Errorf("got %+v and %+v", got, got.report)
	}
	expectError(t, c.run(program, mapreduce.Options{Inputs: []string{"gfs:/in"}, SkipBadRecords: 1}).err, "at byte 8", "than the 1 that --skip-bad-records allows")
	c.put("/numbers", "1\nx\n2\n")
	got = c.run(weigh, mapreduce.Options{Inputs: []string{"gfs:/numbers"}, SkipBadRecords: 1})
	if must(t, got.err); got.stdout != "200000\n" || got.stderr != "warning: skipped gfs:/numbers, at byte 2: not a number\n" {
		t.Errorf("with a malformed record: %+v", got)
	}
	expectError(t, c.run(halving, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out", Detach: true}).err, "cannot work for a sequence")
}

func TestOneKeyMayHoldMoreThanTheTasksMemory(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.put("/in", strings.Repeat("1\n", 1500))
	got := c.run(weigh, mapreduce.Options{Inputs: []string{"gfs:/in"}, TaskMemory: 32 << 20, TaskMemoryLimit: 128 << 20})
	if must(t, got.err); got.stdout != "150000000\n" {
		t.Errorf("the values weigh %s", got.stdout)
	}
}

func TestChildThatDiesWhileIdleFailsNoTask(t *testing.T) {
	t.Parallel()
	c, first, second := startCluster(t), &script{Dir: t.TempDir()}, &script{Dir: t.TempDir()}
	must(t, c.workers[0].Close())
	must(t, c.workers[1].Close())
	c.put("/in", "hang\n")
	eventually(t, "one worker is left", func() bool {
		live, _ := c.liveWorkers()
		return live == 1
	})
	// The second job takes the only slot between the first's map and its reduce.
	firstDone := c.runInBackground(scripted(first), inputs("gfs:/in"))
	eventually(t, "the first map runs", func() bool { return first.has("pid-*") })
	secondDone := c.runInBackground(scripted(second), inputs("gfs:/in"))
	eventually(t, "both jobs have started", func() bool { return len(c.glob("/.mapreduce/private/*")) == 2 })
	first.first("go")
	eventually(t, "the second map runs", func() bool { return second.has("pid-*") })
	pid, err := strconv.Atoi(strings.TrimPrefix(filepath.Base(glob(filepath.Join(first.Dir, "pid-*"))[0]), "pid-"))
	must(t, err)
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	second.first("go")
	must(t, (<-firstDone).err)
	must(t, (<-secondDone).err)

	jobs, err := jobclient.Dial([]string{c.addr}, "", 0, nil)
	must(t, err)
	defer jobs.Close()
	for _, file := range c.glob("/.mapreduce/history/*") {
		resp, err := jobs.GetJob(t.Context(), &pb.GetJobRequest{JobId: filepath.Base(file), WithAttempts: true})
		must(t, err)
		if slices.ContainsFunc(resp.Job.Attempts, func(a *pb.AttemptInfo) bool { return a.State == pb.AttemptInfo_STATE_FAILED }) {
			t.Errorf("the attempts are %v", resp.Job.Attempts)
		}
	}

	// A worker that restarts with too little scratch space refuses the job, and lives.
	must(t, c.workers[2].Close())
	small, err := worker.Start(t.Context(), worker.Config{Masters: []string{c.addr}, Dir: t.TempDir(), Listen: c.workers[2].Addr(), ScratchLimit: 1})
	must(t, err)
	expectError(t, c.run(scripted(second), inputs("gfs:/in")).err, "raise the worker's --scratch-limit")
	must(t, small.Close())
}
