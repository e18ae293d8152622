package schedule

import (
	"slices"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/internal/marks"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// restart replaces the scheduler by one that has only the entries. No worker has called it yet.
func (r *rig) restart(entries ...*pb.JournalEntry) *Job {
	r.t.Helper()
	r.cfg.Epoch += "x"
	r.Scheduler = New(r.cfg)
	job, err := r.Restore("j", entries)
	if err != nil {
		r.t.Fatal(err)
	}
	return job
}

func TestRestartKeepsFinishedWorkOnLiveWorkers(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, 2), 2)
	first := job.Entry(true)
	r.succeed(1, r.expect(0, 0)...)
	reduces := r.expect(1, 1)
	r.succeed(0, reduces[0])
	entries := []*pb.JournalEntry{first, job.Entry(false)}

	job = r.restart(entries...)
	r.wait(1)
	r.succeed(0, reduces[1]) // the earlier scheduler's
	last := r.expect(1)[0]
	r.succeed(0, last)
	r.expectSuccess(job, 4)
	if got := job.Outputs(); !slices.Equal(got, []string{reduces[0].OutputPath, last.OutputPath}) {
		t.Errorf("the outputs are %v", got)
	}
	r.expectSuccess(r.restart(job.Entry(true)), 4)

	// A worker that never calls loses its run, and a map that then differs takes the finished reducer along.
	job = r.restart(entries...)
	r.kill()
	r.Finish(r.expect(1)[0].Id, &pb.AttemptResult{Failure: &pb.Failure{LostAttemptId: reduces[1].Runs[1].AttemptId}})
	r.succeed(2, r.expect(0)...)
	r.succeed(0, r.expect(1)...)
	r.succeed(0, r.expect(1)...)
	r.expectSuccess(job, 4)
}

func TestRestartKeepsTheSurveysOfFinishedTasks(t *testing.T) {
	p := recordio.ProducerID{1}
	r := newRig(t, 2, 1)
	job := r.submit("j", recordFile("h0", "h1"), 1)
	r.survey(r.expect(0, 0)[0], marks.Pack(recordio.Marks{p: 5}))
	r.succeed(1, r.expect(0, 0)[0])
	r.restart(job.Entry(true))
	r.wait(1)
	r.survey(r.expect(0)[0], marks.Pack(recordio.Marks{p: 9}))
	if before := r.expect(0)[0].Segments[0].Before; marks.Unpack(before)[p] != 5 {
		t.Errorf("the second map is told %v", before)
	}
}

func TestStragglerGetsOneBackupAndCountsOnce(t *testing.T) {
	for winner := range 2 {
		r := newRig(t, 3, 1)
		r.cfg.BackupTicks = 10
		job := r.submit("j", make([]Split, 2))
		r.wait(20)
		r.succeed(0, r.expect(0, 0)[0])
		r.wait(19)
		r.expect(0)
		r.wait(50)
		both := r.expect(0, 0)
		r.succeed(0, both[winner], both[1-winner])
		r.expectSuccess(job, 2)
		attempts := r.Attempts(job)
		if job.Outputs()[1] != both[winner].OutputPath || attempts[2].State != pb.AttemptInfo_STATE_STOPPED || attempts[1].Backup != (winner == 0) {
			t.Errorf("the outputs are %v, and the attempts %v", job.Outputs(), attempts)
		}
	}
}

func TestLostWorkersAreNotHeldAgainstATask(t *testing.T) {
	r := newRig(t, 1, 1)
	job := r.submit("j", make([]Split, 1))
	for range 2 * maxFailures {
		r.alive[0] = &pb.Worker{Id: r.alive[0].Id + "x", Address: "h0", Slots: 1}
		r.wait(1)
	}
	r.succeed(0, r.expect(0)...)
	r.expectSuccess(job, 1)
}

func TestJobWithDistantDataGetsItsTurn(t *testing.T) {
	r := newRig(t, 1, 1)
	r.submit("near", slices.Repeat([]Split{{Hosts: []string{"h0"}}}, 9))
	r.submit("far", make([]Split, 9))
	for _, want := range []string{"near", "far", "near", "far"} {
		a := r.expect(0)[0]
		if r.succeed(0, a); a.JobId != want {
			t.Fatalf("the slot went to %s, want %s", a.JobId, want)
		}
	}
}

func TestBadRecordsOfAllTasksShareOneLimit(t *testing.T) {
	r := newRig(t, 1, 1)
	job := r.Submit("j", &pb.JobSpec{Program: &pb.Program{MaxBadRecords: 3}}, make([]Split, 2))
	for range 2 {
		r.Finish(r.expect(0)[0].Id, &pb.AttemptResult{Skipped: 2, BadRecords: []string{"a, line 7: odd"}})
	}
	r.expectFailure(job, "than the 3 that --skip-bad-records allows, such as a, line 7: odd")
}
