package coordinator

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// The journal and the steps are those of feature level 1, and so of the first release.
func TestCommitByRenameIsFinishedAfterACrashAtAnyStep(t *testing.T) {
	atEachLevel(t, finishCommitByRename)
}

func finishCommitByRename(t *testing.T, s service, _ *storage) {
	ctx := asRoot(t)
	for crash := range 6 {
		id, output := fmt.Sprint("j", crash), fmt.Sprint("/out", crash)
		part := layout.AttemptOutput(id, "a")
		steps := []func() error{
			func() error { return journal.WriteFile(ctx, s.fs, layout.Commit(id)+"/_SUCCESS", &pb.Extent{}) },
			func() error { return s.fs.Rename(ctx, part, layout.Part(layout.Commit(id), 0)) },
			func() error { return s.fs.Mkdir(ctx, layout.Assembled(id)) },
			func() error { return s.fs.Rename(ctx, layout.Commit(id), output) },
			func() error { from := output; output += "-moved"; return s.fs.Rename(ctx, from, output) },
		}
		s = s.next(t, func() {
			must(t, journal.WriteFile(ctx, s.fs, part, &pb.Extent{}))
			result := &pb.AttemptResult{Counters: map[string]int64{"n": 7}}
			must(t, journal.New(s.fs, layout.Journal(id)).Append(ctx, &pb.JournalEntry{
				Plan:  &pb.JobPlan{Spec: &pb.JobSpec{Program: &pb.Program{}, Output: output}, Submitter: submitter(ctx).Identity},
				Tasks: []*pb.TaskRecord{{Result: result, AttemptId: "a", Worker: worker, Done: true}},
			}))
			for _, step := range steps[:crash] {
				must(t, step())
			}
		})
		status := s.outcome(t, id)
		files, err := fs.ReadDir(s.fs.FS(ctx), output[1:])
		if status.State != pb.JobStatus_STATE_SUCCEEDED || status.Counters["n"] != 7 || len(files) != 2 {
			t.Errorf("after %d steps: %v, with the files %v (%v)", crash, status, files, err)
		}
	}
}

func TestCommittedJobSucceedsThoughItsSubmitterIsShutOut(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	for id, want := range map[string]pb.JobStatus_State{"committed": pb.JobStatus_STATE_SUCCEEDED, "assembled": pb.JobStatus_STATE_FAILED} {
		s = s.next(t, func() {
			must(t, journal.New(s.fs, layout.Journal(id)).Append(ctx, &pb.JournalEntry{
				Plan:  &pb.JobPlan{Spec: &pb.JobSpec{Program: &pb.Program{}, Output: "/out"}, Submitter: &gfsv1.Identity{User: "ann"}},
				Tasks: []*pb.TaskRecord{{Result: &pb.AttemptResult{}, AttemptId: "a", Worker: worker, Done: true}},
			}))
			must(t, s.fs.MkdirAll(ctx, layout.Assembled(id)))
			if id != "committed" {
				must(t, s.fs.MkdirAll(ctx, layout.Commit(id)))
			}
			must(t, s.fs.Chown(ctx, layout.Job(id), "ann", ""))
			must(t, s.fs.Chmod(ctx, layout.Job(id), 0))
		})
		if status := s.outcome(t, id); status.State != want {
			t.Errorf("%s: the status is %v", id, status)
		}
	}
}

func TestJobThatNeverStartsOutlastsARestartUnlisted(t *testing.T) {
	s := start(t)
	_, err := s.CreateJob(asRoot(t), &pb.CreateJobRequest{JobId: "holder", Platform: platform, Digest: "p"})
	must(t, err)
	s = s.next(t, func() { must(t, s.fs.Mkdir(asRoot(t), layout.Intermediate("holder", 1))) })
	_, err = s.WatchJob(asRoot(t), &pb.WatchJobRequest{JobId: "holder"})
	must(t, err)
	s.sweep()
	_, err = s.fs.Stat(asRoot(t), layout.Intermediate("holder", 1))
	must(t, err)
	s.await(asRoot(t), func() bool { return s.recalled && !s.jobs["holder"].loading })
	if resp, err := s.ListJobs(asRoot(t), &pb.ListJobsRequest{}); err != nil || len(resp.Jobs) > 0 {
		t.Errorf("the listing is %v (%v)", resp, err)
	}
}

func TestJournalOfAnotherVersionFailsItsJob(t *testing.T) {
	s := start(t)
	s = s.next(t, func() {
		must(t, s.fs.MkdirAll(asRoot(t), layout.Job("j")))
		w, err := s.fs.Create(asRoot(t), layout.Journal("j")+"/0000000000")
		must(t, err)
		fmt.Fprintln(w, "gfskit-job 2")
		must(t, w.Close())
	})
	if status := s.outcome(t, "j"); !strings.Contains(status.Error, "not in a format that this version of gfs reads") {
		t.Errorf("the status is %v", status)
	}
}
