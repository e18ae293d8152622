package coordinator

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestHistoryKeepsTheLatestJobs(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	want := []string{"last"}
	s = s.next(t, func() {
		for i := range keptJobs + 1 {
			id := fmt.Sprint("j", keptJobs-i) // so that names do not tell the age
			info := &pb.JobInfo{Id: id, StartedUnixNanos: int64(i + 1), EndedUnixNanos: int64(i + 1)}
			must(t, journal.WriteFile(ctx, s.fs, layout.Ended(id), info))
			if i >= 2 {
				want = slices.Insert(want, 1, id)
			}
		}
		must(t, s.fs.MkdirAll(ctx, layout.Job("last")))
		// Its journal has no plan, so the next coordinator ends it.
		must(t, journal.New(s.fs, layout.Journal("last")).Append(ctx, &pb.JournalEntry{}))
	})
	s.outcome(t, "last")
	_, err := s.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: "last"})
	must(t, err)
	s.await(ctx, func() bool { return s.recalled })

	list, err := s.ListJobs(ctx, &pb.ListJobsRequest{})
	must(t, err)
	var listed []string
	for _, info := range list.Jobs {
		listed = append(listed, info.Id)
	}
	if !slices.Equal(listed, want) {
		t.Errorf("the listing is %v, want %v", listed, want)
	}
	files, err := s.list(layout.History)
	if err != nil || len(files) != keptJobs {
		t.Errorf("the history has %d files (%v)", len(files), err)
	}
	for _, id := range []string{fmt.Sprint("j", keptJobs), fmt.Sprint("j", keptJobs-1)} {
		if _, err := s.GetJob(ctx, &pb.GetJobRequest{JobId: id}); fault.KindOf(err) != fault.NotExist {
			t.Errorf("the old job %s gives %v", id, err)
		}
	}
}
