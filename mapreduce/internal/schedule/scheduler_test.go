package schedule

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

var testConfig = Config{DeadTicks: 100, LocalityTicks: 20, StarvedTicks: 500}

// A rig is a scheduler with workers named h0, h1, ... after their hosts.
type rig struct {
	*Scheduler
	t     *testing.T
	alive []*pb.Worker
}

func newRig(t *testing.T, workers, slots int) *rig {
	r := &rig{Scheduler: New(testConfig), t: t}
	for i := range workers {
		name := fmt.Sprint("h", i)
		r.alive = append(r.alive, &pb.Worker{Id: name, Address: name, Host: name, Slots: int32(slots)})
		r.Heartbeat(r.alive[i])
	}
	return r
}

func (r *rig) submit(id string, splits []Split, partitions ...int32) *Job {
	spec := &pb.JobSpec{}
	for _, n := range partitions {
		spec.Shuffles = append(spec.Shuffles, &pb.Shuffle{Partitions: n})
	}
	return r.Submit(id, spec, splits)
}

func (r *rig) wait(ticks int64) {
	for range ticks {
		for _, w := range r.alive {
			r.Heartbeat(w)
		}
		r.Tick()
	}
}

// kill silences the last worker until it is given up.
func (r *rig) kill() {
	r.alive = r.alive[:len(r.alive)-1]
	r.wait(testConfig.DeadTicks + 1)
}

// expect returns the running attempts, by worker, and checks their stages.
func (r *rig) expect(stages ...int32) (attempts []*pb.Attempt) {
	r.t.Helper()
	var got []int32
	for _, w := range r.alive {
		assigned := r.Assigned(w)
		for _, id := range slices.Sorted(maps.Keys(assigned)) {
			attempts, got = append(attempts, assigned[id]), append(got, assigned[id].Stage)
		}
	}
	if !slices.Equal(got, stages) {
		r.t.Fatalf("the running attempts are of stages %v, want %v", got, stages)
	}
	return attempts
}

func (r *rig) succeed(digest uint64, attempts ...*pb.Attempt) {
	for _, a := range attempts {
		r.Finish(a.Id, &pb.AttemptResult{Run: &pb.RunSummary{Digest: digest}, Counters: map[string]int64{"tasks": 1}})
	}
}

func (r *rig) expectSuccess(job *Job, tasks int64) {
	r.t.Helper()
	if ended, failure := job.Ended(); !ended || failure != "" || job.Totals().Counters["tasks"] != tasks {
		r.t.Fatalf("ended %v, failure %q, counters %v; want success with %d tasks", ended, failure, job.Totals().Counters, tasks)
	}
}

func (r *rig) expectFailure(job *Job, want string) {
	r.t.Helper()
	if _, failure := job.Ended(); !strings.Contains(failure, want) {
		r.t.Fatalf("the failure is %q, want %q", failure, want)
	}
	r.expect()
}

func TestLostRunIsComputedAgainAndCountsOnce(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, 2), 2)
	r.succeed(1, r.expect(0, 0)...)
	reduces := r.expect(1, 1)
	r.succeed(0, reduces[0])
	r.kill()
	r.succeed(0, reduces[1]) // too late
	again := r.expect(0)[0]
	r.succeed(1, again, again)
	last := r.expect(1)[0]
	if last.Runs[1].AttemptId != again.Id {
		t.Errorf("the reducer reads %v, not %s", last.Runs, again.Id)
	}
	r.succeed(0, last)
	r.expectSuccess(job, 4)
	if got := job.Outputs(); !slices.Equal(got, []string{reduces[0].OutputPath, last.OutputPath}) {
		t.Errorf("the outputs are %v", got)
	}
}

func TestMapThatChangesRestartsItsConsumers(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, 2), 2)
	r.succeed(1, r.expect(0, 0)...)
	r.succeed(0, r.expect(1, 1)[0])
	r.kill()
	r.succeed(2, r.expect(0)...)
	r.succeed(0, r.expect(1)...)
	r.succeed(0, r.expect(1)...)
	r.expectSuccess(job, 4)
}

func TestLostRunThatNobodyNeedsIsLeft(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, 2), 1, 1)
	r.succeed(1, r.expect(0, 0)...)
	r.succeed(1, r.expect(1)...)
	r.kill()
	r.succeed(0, r.expect(2)...)
	r.expectSuccess(job, 4)
}

func TestRestartedWorkerLosesItsRunsAtOnce(t *testing.T) {
	r := newRig(t, 1, 1)
	r.submit("j", make([]Split, 1), 1)
	r.succeed(1, r.expect(0)...)
	r.expect(1)
	r.alive[0] = &pb.Worker{Id: "again", Address: "h0", Slots: 1}
	r.Heartbeat(r.alive[0])
	r.expect(0)
}

func TestFailingTaskTriesOtherWorkersAndThenEndsTheJob(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", []Split{{Hosts: []string{"h0"}}}, 1)
	for i := range maxFailures {
		if i == 1 && len(r.Assigned(r.alive[1])) != 1 {
			t.Error("the second attempt is not on the other worker")
		}
		r.Finish(r.expect(0)[0].Id, &pb.AttemptResult{Failure: &pb.Failure{Message: "oops"}})
	}
	r.expectFailure(job, "map task 0 failed 4 times, last on h0: oops")
}

func TestRunThatIsNeverReadableEndsTheJob(t *testing.T) {
	r := newRig(t, 1, 1)
	job := r.submit("j", make([]Split, 1), 1)
	for range maxLosses {
		r.succeed(1, r.expect(0)...)
		a := r.expect(1)[0]
		r.Finish(a.Id, &pb.AttemptResult{Failure: &pb.Failure{LostAttemptId: a.Runs[0].AttemptId}})
	}
	r.expectFailure(job, "the tasks' output on h0 could not be read 10 times")
}

func TestJobWithoutWorkersEnds(t *testing.T) {
	r := newRig(t, 1, 1)
	job := r.submit("j", make([]Split, 1), 1)
	r.kill()
	r.wait(testConfig.StarvedTicks + 1)
	r.expectFailure(job, "no live worker")
}

func TestJobsShareSlots(t *testing.T) {
	r := newRig(t, 1, 4)
	r.submit("a", make([]Split, 20), 1)
	r.submit("b", make([]Split, 20), 1)
	r.succeed(1, r.expect(0, 0, 0, 0)...)
	if now := r.expect(0, 0, 0, 0); now[1].JobId != "a" || now[2].JobId != "b" {
		t.Errorf("the slots hold %v", now)
	}
}

// runUntilEnd finishes every attempt. A reducer cannot read from the workers that
// are cut off, and blames a different run each time, as its random order would.
func (r *rig) runUntilEnd(job *Job, cutOff ...string) (attempts int) {
	r.t.Helper()
	for blames := 0; !job.ended; r.wait(1) {
		for _, w := range r.alive {
			for _, a := range r.Assigned(w) {
				if attempts++; attempts > 100_000 {
					r.t.Fatal("the job does not end")
				}
				lost := slices.DeleteFunc(slices.Clone(a.Runs), func(run *pb.RunLocation) bool { return !slices.Contains(cutOff, run.Address) })
				if len(lost) == 0 {
					r.succeed(1, a)
					continue
				}
				blames++
				r.Finish(a.Id, &pb.AttemptResult{Failure: &pb.Failure{LostAttemptId: lost[blames%len(lost)].AttemptId}})
			}
		}
	}
	return attempts
}

func TestWorkersThatCannotReachEachOtherEndTheJobSoon(t *testing.T) {
	const maps = 50
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, maps), 1)
	if attempts := r.runUntilEnd(job, "h0", "h1"); attempts > 2*maxLosses*(maps+1) {
		t.Errorf("the job made %d attempts", attempts)
	}
	r.expectFailure(job, "could not be read 10 times")
}

func TestOneUnreachableWorkerDoesNotFailTheJob(t *testing.T) {
	r := newRig(t, 3, 8)
	job := r.submit("j", slices.Repeat([]Split{{Hosts: []string{"h0"}}}, 6), 2)
	r.runUntilEnd(job, "h0")
	r.expectSuccess(job, 8)
}

func TestFinishedReducersKeepNoListOfRuns(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", make([]Split, 3), 3)
	r.runUntilEnd(job)
	for _, task := range job.last().tasks {
		if len(task.winner.Runs) > 0 {
			t.Errorf("%s still lists %d runs", task, len(task.winner.Runs))
		}
	}
}
