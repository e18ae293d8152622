//go:build unix

package mapreduce_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

func (c *cluster) createTopic(path string, cfg recordio.TopicConfig, records ...string) {
	c.t.Helper()
	ctx := c.t.Context()
	eventually(c.t, "the cluster takes transactions", func() bool { return c.fs.CheckTransactions(ctx) == nil })
	must(c.t, recordio.CreateTopic(ctx, c.fs, path, cfg))
	a, err := recordio.OpenAppender(ctx, c.fs, path, recordio.AppenderConfig{Producer: "p", Uncompressed: true})
	must(c.t, err)
	for _, record := range records {
		must(c.t, a.Add(ctx, []byte(record)))
	}
	must(c.t, a.Close())
}

// createTable makes a topic of several segments, of two chunks each, and returns what firstCells gives for it.
func (c *cluster) createTable(path string) string {
	rows, cells := []string{"number,filling"}, ""
	for i := range 500 {
		rows, cells = append(rows, fmt.Sprint(i, ",", strings.Repeat("x", 10_000))), cells+fmt.Sprintln(i)
	}
	c.createTopic(path, recordio.TopicConfig{SegmentBytes: 3 << 19}, rows...)
	if segments := c.glob(path + "/*.seg"); len(segments) < 3 {
		c.t.Fatalf("the topic has only %q", segments)
	}
	return cells
}

func TestTopicIsOneRecordFileWhereverItIsFound(t *testing.T) {
	t.Parallel()
	c, ctx, local := startCluster(t), t.Context(), t.TempDir()
	want := c.createTable("/data/events")
	c.createTopic("/data/empty", recordio.TopicConfig{})
	must(t, os.CopyFS(local, c.fs.FS(ctx)))
	for _, input := range []string{
		"gfs:/data/events", "gfs:/data", "gfs:/data/e*", "gfs:/data/**", "gfs:/data/*/*.seg",
		local + "/data/events/", local + "/data/**", local + "/data/events/*",
	} {
		got := c.run(firstCells, inputs(input))
		if got.err != nil || got.stdout != want || got.stderr != "" {
			t.Errorf("%s: %d bytes for %d, the warnings %q and the error %v", input, len(got.stdout), len(want), got.stderr, got.err)
		}
	}
	if got := c.run(copyRecords, inputs("gfs:/data/empty")); got.err != nil || got.stdout+got.stderr != "" {
		t.Errorf("an empty topic gives %+v", got)
	}
	c.put("/ask", "header\nside\n")
	got := c.run(firstCells, mapreduce.Options{Inputs: []string{"gfs:/ask"}, SideFiles: map[string]string{"side": "gfs:/data/events"}})
	if got.err != nil || got.stdout != "501\n" {
		t.Errorf("as a side file it gives %+v", got)
	}

	second := filepath.Join(local, "data/events/000000000001.seg")
	err := c.run(firstCells, mapreduce.Options{Inputs: []string{local + "/data"}, Output: second, Overwrite: true}).err
	expectError(t, err, "the job reads it")
	must(t, os.Remove(second))
	expectError(t, c.run(firstCells, inputs(local+"/data")).err, "data/events: the segment 000000000001.seg is missing")

	c.put("/damaged", "damage"+c.read("/data/events/000000000001.seg")[6:])
	must(t, c.fs.Replace(ctx, "/damaged", "/data/events/000000000001.seg"))
	expectError(t, c.run(copyRecords, inputs("gfs:/data/events")).err, "gfs:/data/events: segment 000000000001.seg: bytes 0 to ")
	c.expectNothingLeft()
}

func TestJobReadsAnUnbrokenRunOfATopicThatRollsAndExpires(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.createTopic("/data/events", recordio.TopicConfig{Keep: 2 * time.Second, SegmentAge: time.Second})
	a, err := recordio.OpenAppender(t.Context(), c.fs, "/data/events", recordio.AppenderConfig{})
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var producer errgroup.Group
	var acknowledged atomic.Int64
	producer.Go(func() (err error) {
		for ; ctx.Err() == nil && err == nil; time.Sleep(10 * time.Millisecond) {
			if _, err = a.Append(t.Context(), fmt.Appendf(nil, "%09d", acknowledged.Load())); err == nil {
				acknowledged.Add(1)
			}
		}
		return errors.Join(err, a.Close())
	})
	defer func() {
		stop()
		must(t, producer.Wait())
	}()

	// It ends with the third job that starts later in the topic than the one before.
	for jobs, moves, first := 0, 0, int64(0); moves < 3; jobs++ {
		eventually(t, "there is another record", func() bool { return acknowledged.Load() > int64(50*jobs) })
		before := acknowledged.Load()
		got := c.run(scripted(&script{}), inputs([]string{"gfs:/data", "gfs:/data/events/*"}[jobs%2]))
		must(t, got.err)
		if jobs > 60 {
			t.Fatal("nothing expires, or no job gets any record")
		}
		if got.stdout == "" { // as it is if the machine stalls for longer than records are kept
			continue
		}
		var want []string
		last := first
		_, err := fmt.Sscanf(slices.Min(strings.Split(strings.TrimSpace(got.stdout), "\n")), "%d", &first)
		must(t, err)
		for n := first; n < max(before, first+got.report.Counters["input_records"]); n++ {
			want = append(want, fmt.Sprintf("%09d", n))
		}
		expectOnce(t, got, want)
		if first > last {
			moves++
		}
	}
}

func TestJobAndTopicsOfAnotherUser(t *testing.T) {
	t.Parallel()
	c, ctx := startSecured(t), t.Context()
	_, err := c.startWorker(t.TempDir(), "")
	must(t, err)
	admin, reader := c.as(c.authority.Admin()), c.as(c.authority.User("reader"))
	want := admin.createTable("/data/events")
	// Anybody may make an entry here, and close it.
	must(t, admin.fs.MkdirAllMode(ctx, "/data/events/_consumers/closed", 0o700))
	local := t.TempDir()
	data, err := fs.Sub(admin.fs.FS(ctx), "data")
	must(t, err)
	must(t, os.CopyFS(local, data))
	for _, input := range []string{"gfs:/data/events", local} {
		got := reader.run(firstCells, inputs(input))
		must(t, got.err)
		if got.stdout != want || got.report.MapTasks < 2 {
			t.Errorf("%s gives %d bytes for %d, in %d tasks", input, len(got.stdout), len(want), got.report.MapTasks)
		}
		info, err := reader.jobs.GetJob(ctx, &pb.GetJobRequest{JobId: reader.list()[0].Id})
		must(t, err)
		for _, attempt := range info.Job.Attempts {
			if attempt.State == pb.AttemptInfo_STATE_SURVEYED {
				t.Errorf("%s was surveyed: %v", input, attempt)
			}
		}
	}

	admin.put("/in", "a\n")
	for output, why := range map[string]string{
		"/data/events": "is a topic", "/data/events/out": "is a topic", "/data/events/_consumers/a/b": "is a topic",
		"/data/events/000000000000.seg": "is a topic", "/data": "holds the topic",
	} {
		err := admin.run(firstCells, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:" + output, Overwrite: true}).err
		expectError(t, err, "gfs:"+output, "gfs:/data/events", why)
	}

	// While a job runs, its copy is no topic, and one can appear at its output.
	s := script{Dir: t.TempDir()}
	admin.createTopic("/hang", recordio.TopicConfig{}, "hang")
	done := admin.runInBackground(scripted(&s), mapreduce.Options{Inputs: []string{"gfs:/hang"}, Output: "gfs:/out", Overwrite: true})
	eventually(t, "the task runs", func() bool { return s.has("pid-*") })
	admin.createTopic("/out", recordio.TopicConfig{})
	topics, err := recordio.ListTopics(ctx, admin.fs)
	if slices.Sort(topics); err != nil || !slices.Equal(topics, []string{"/data/events", "/hang", "/out"}) {
		t.Errorf("the topics are %q, and the error is %v", topics, err)
	}
	s.first("go")
	expectError(t, (<-done).err, "gfs:/out is a topic")
}
