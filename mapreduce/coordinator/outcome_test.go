package coordinator

import (
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestJobThatFailsOnFullDisksKeepsItsReason(t *testing.T) {
	atEachLevel(t, func(t *testing.T, s service, store *storage) {
		ctx := asRoot(t)
		expectReason := func(when string) {
			t.Helper()
			resp, err := s.GetJob(ctx, &pb.GetJobRequest{JobId: "j"})
			if status := resp.GetJob().GetStatus(); status.GetState() != pb.JobStatus_STATE_FAILED || !strings.Contains(status.Error, "space") {
				t.Errorf("%s the status is %v (%v)", when, status, err)
			}
		}
		s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/out", Detached: true})
		store.full.Store(true)
		s.work(t, "result")
		s.await(ctx, func() bool { return s.jobs["j"] == nil })
		expectReason("once the job's files are gone")

		if s.level() == release.First { // where only a chunk can hold it
			s.expectNothingOfLevel2(t)
			store.full.Store(false)
			for stored := false; !stored && pause(ctx); { // the master learns of the room from a heartbeat
				s.sweep()
				stored, _ = s.exists(ctx, layout.Ended("j"))
			}
		}
		s = s.next(t, func() {})
		expectReason("after a restart")
		s.await(ctx, func() bool { return s.recalled })
		if list, err := s.ListJobs(ctx, &pb.ListJobsRequest{}); len(list.GetJobs()) != 1 {
			t.Errorf("the listing is %v (%v)", list, err)
		}
	})
}

func TestKilledJobIsNeverResumed(t *testing.T) {
	// Under a quota that is used up, not even the brief form of the outcome can be stored.
	for name, underQuota := range map[string]bool{"full disks": false, "full history": true} {
		t.Run(name, func(t *testing.T) {
			atEachLevel(t, func(t *testing.T, s service, store *storage) {
				ctx := asRoot(t)
				s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/out"})
				if underQuota {
					must(t, s.put(ctx, layout.Ended("other"), ""))
					must(t, s.fs.SetFileQuota(ctx, layout.History, 1))
				}
				store.full.Store(!underQuota)
				resp, err := s.KillJob(ctx, &pb.KillJobRequest{JobId: "j"})
				if resp.GetState() != pb.JobStatus_STATE_KILLED {
					t.Fatalf("the kill gives %v (%v)", resp, err)
				}
				s = s.next(t, func() { store.full.Store(false) })
				got, err := s.GetJob(ctx, &pb.GetJobRequest{JobId: "j"})
				forgotten := fault.KindOf(err) == fault.NotExist && (underQuota || s.level() == release.First)
				if got.GetJob().GetStatus().GetState() != pb.JobStatus_STATE_KILLED && !forgotten {
					t.Errorf("the next coordinator has %v (%v)", got, err)
				}
			})
		})
	}
}

func TestAppendAfterAJobDoesNotCopyTheLastChunk(t *testing.T) {
	store, ctx := new(storage), asRoot(t)
	s := startAt(t, release.Latest, store)
	const size = 900 << 10 // and not of zeros, which a copy skips
	file, err := s.fs.OpenOrCreate(ctx, "/events")
	must(t, err)
	defer file.Close()
	for range 6 {
		_, err = file.Append(ctx, []byte(strings.Repeat("x", size/6)))
		must(t, err)
	}
	// No client releases these jobs, as if it were still copying the result out.
	for id, end := range map[string]func(){
		"succeeds": func() { s.work(t, "result") },
		"killed":   func() { _, _ = s.KillJob(ctx, &pb.KillJobRequest{JobId: "killed"}) },
	} {
		spec := &pb.JobSpec{Output: layout.Result(id), Inputs: []*pb.InputFile{{Path: layout.Input(id, 0)}}}
		s.startJob(ctx, t, id, spec, func() { must(t, s.fs.Snapshot(ctx, "/events", layout.Input(id, 0))) })
		end()
		s.outcome(t, id)
		before := store.written.Load()
		_, err = file.Append(ctx, []byte("x"))
		must(t, err)
		if cost := store.written.Load() - before; cost > size/10 {
			t.Errorf("%s: an append of one byte wrote %d", id, cost)
		}
	}
}
