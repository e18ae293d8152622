package lag

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A world is a cluster in which the test writes what runs and compaction would.
type world struct {
	*gfs.Client
	t   *testing.T
	ctx context.Context
}

func newWorld(t *testing.T) world {
	t.Parallel()
	return world{gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t, t.Context()}
}

func (w world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// put returns what a checkpoint says of the file, once it is read.
func (w world) put(name string, size int, age time.Duration) *pb.ReadInput {
	file, err := w.Create(w.ctx, name)
	w.must(err)
	_, err = io.WriteString(file, strings.Repeat("\n", size))
	w.must(errors.Join(err, file.Close(), w.SetModTime(w.ctx, name, time.Now().Add(-age))))
	info, err := w.Stat(w.ctx, name)
	w.must(err)
	return checkpoint.VersionOf(info)
}

func (w world) commit(output string, last *pb.Checkpoint) {
	if last.Joins == nil {
		last.Joins = make([]string, len(last.Inputs))
	}
	w.must(checkpoint.Write(w.ctx, w.Client, checkpoint.Inputs(layout.Checkpoint(output)), last))
	t := new(gfs.Transaction)
	t.SetAttribute(layout.Checkpoint(output), checkpoint.Attribute, "1")
	w.must(w.Transact(w.ctx, t))
}

func (w world) want(output string, files, bytes int64, age time.Duration) {
	w.t.Helper()
	got, _ := Measure(w.ctx, w.Client, output)
	if got.Err != nil || got.Files != files || got.Bytes != bytes || got.Age.Truncate(time.Hour) != age {
		w.t.Errorf("got %+v; want %d files of %d bytes, and %v", got, files, bytes, age)
	}
}

func TestCompactionOfAnInputHidesNoLag(t *testing.T) {
	w := newWorld(t)
	for dir, inRows := range map[string]bool{"/text": false, "/parquet": true} {
		read, unread := w.put(dir+"/a", 10, 9*time.Hour), w.put(dir+"/b", 30, 5*time.Hour)
		w.commit(dir+"-some", &pb.Checkpoint{Inputs: []string{"gfs:" + dir}, Files: []*pb.ReadInput{read}})
		w.commit(dir+"-none", &pb.Checkpoint{Inputs: []string{"gfs:" + dir}})
		check := func() {
			w.want(dir+"-some", 1, 30, 5*time.Hour)
			got, _ := Measure(w.ctx, w.Client, dir+"-none")
			if got.Bytes != 40 || got.Age.Truncate(time.Hour) != 9*time.Hour {
				t.Errorf("with nothing read: %+v", got)
			}
		}
		check()

		lineage := &pb.Lineage{InRows: inRows, End: 40, Sources: []*pb.Source{
			{File: read, Extent: &pb.Extent{Length: 10}}, {File: unread, Extent: &pb.Extent{Offset: 10, Length: 30}},
		}}
		merged := path.Join(dir, layout.MergedName(layout.PartPrefix("J", time.Now()), 0))
		lineage.Identity = w.put(merged, 40, 0).Identity
		w.must(errors.Join(checkpoint.Write(w.ctx, w.Client, layout.Lineage(merged), lineage), w.Remove(w.ctx, dir+"/a"), w.Remove(w.ctx, dir+"/b")))
		check()
	}
}

func TestPartitionsThatTheRunsLeaveOutDoNotCount(t *testing.T) {
	w := newWorld(t)
	w.put("/in/day=2026-03-01/a", 10, 9*time.Hour)
	w.put("/in/day=2026-03-02/a", 30, 5*time.Hour)
	w.commit("/out", &pb.Checkpoint{Inputs: []string{"gfs:/in", "gfs:/none*"}, PartitionConditions: []string{"day>=2026-03-02"}})
	w.want("/out", 1, 30, 5*time.Hour)
}

func TestRecordsThatExpireUnreadAreCounted(t *testing.T) {
	w := newWorld(t)
	w.must(recordio.CreateTopic(w.ctx, w.Client, "/events", recordio.TopicConfig{Keep: time.Second}))
	topic, err := w.Stat(w.ctx, "/events")
	w.must(err)
	backlog, err := recordio.StatBacklog(w.ctx, w.Client, "/events", nil)
	w.must(err)
	w.commit("/out", &pb.Checkpoint{Inputs: []string{"gfs:/events"}, Topics: []*pb.ReadInput{{Identity: topic.CreationID(), Bookmark: backlog.Next}}})
	appender, err := recordio.OpenAppender(w.ctx, w.Client, "/events", recordio.AppenderConfig{})
	w.must(err)
	began := time.Now()
	w.must(errors.Join(appender.AppendBatch(w.ctx, [][]byte{{1}, {2}}, nil), appender.Close()))
	got, _ := Measure(w.ctx, w.Client, "/out")
	if got.Records != 2 || got.Missed != 0 || got.Age <= 0 || got.Age > time.Since(began)+time.Second {
		t.Fatalf("before expiry: %+v", got)
	}

	ctx, stop := context.WithTimeout(w.ctx, time.Minute)
	defer stop()
	go recordio.KeepTopics(ctx, w.Client, slog.New(slog.DiscardHandler))
	for ; got.Missed == 0 && ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		got, _ = Measure(w.ctx, w.Client, "/out")
	}
	if got.Records != 0 || got.Missed != 2 || got.Age != 0 {
		t.Errorf("after expiry: %+v", got)
	}
}

func TestCheckpointsThatNoRunWroteAreRefused(t *testing.T) {
	w := newWorld(t)
	for output, c := range map[string]struct {
		last *pb.Checkpoint
		want error
	}{
		"/local":  {&pb.Checkpoint{Inputs: []string{"."}}, fs.ErrInvalid},
		"/joins":  {&pb.Checkpoint{Inputs: []string{"gfs:/"}, Joins: []string{}}, fs.ErrInvalid},
		"/inputs": {&pb.Checkpoint{Inputs: slices.Repeat([]string{"gfs:/"}, maxInputs+1)}, errTooMany},
		"/files":  {&pb.Checkpoint{Files: slices.Repeat([]*pb.ReadInput{{}}, maxEntries+1)}, errTooMany},
		"/flags":  {&pb.Checkpoint{Recipe: &pb.Recipe{Flags: slices.Repeat([]*pb.Flag{{}}, maxEntries)}}, errTooMany},
		"/name":   {&pb.Checkpoint{JobName: strings.Repeat("x", 20<<20)}, errTooMany},
	} {
		w.commit(output, c.last)
		if got, _ := Measure(w.ctx, w.Client, output); !errors.Is(got.Err, c.want) {
			t.Errorf("%s: got %v, want %v", output, got.Err, c.want)
		}
	}
}

func TestOnlyOutputsAreListed(t *testing.T) {
	w := newWorld(t)
	for _, output := range []string{"/b", "/a/deep", layout.Commit("J") + "/output", "/renamed"} {
		w.commit(output, new(pb.Checkpoint))
	}
	w.must(errors.Join(w.Snapshot(w.ctx, "/a", "/snapshot"), w.Rename(w.ctx, "/renamed/_checkpoint", "/renamed/old")))
	got, err := Outputs(w.ctx, w.Client)
	if err != nil || !slices.Equal(got, []string{"/a/deep", "/b"}) {
		t.Errorf("got %v, %v", got, err)
	}
}
