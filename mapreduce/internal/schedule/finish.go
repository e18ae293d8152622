package schedule

import (
	"fmt"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	maxFailures = 4
	// After shunLosses times that a job could not read a worker's runs, it prefers other workers.
	shunLosses = 3
	// maxLosses, on one worker, ends a job whose workers reach the coordinator but not each other.
	maxLosses = 10
	// maxCounters keeps a job's totals within a message.
	maxCounters = 1000
)

// Finish takes the result of an attempt. It may be given twice, or too late.
func (s *Scheduler) Finish(attemptID string, result *pb.AttemptResult) {
	a := s.attempts[attemptID]
	switch failure := result.GetFailure(); {
	case a == nil:
		return
	case failure == nil && len(result.GetSurveys()) > 0 && a.task.surveys == nil:
		s.forget(a, pb.AttemptInfo_STATE_SURVEYED, result)
		s.stopAttempts(a.task)
		s.takeSurveys(a.task, result.Surveys)
	case failure == nil:
		s.succeed(a, result)
	case failure.LostAttemptId != "":
		s.loseInput(a, result)
	default:
		s.fail(a, result)
	}
	s.assign()
}

func (s *Scheduler) succeed(a *attempt, result *pb.AttemptResult) {
	t, job := a.task, a.job
	s.forget(a, pb.AttemptInfo_STATE_SUCCEEDED, result)
	s.stopAttempts(t)
	t.stage.timed++
	t.stage.spent += s.now - a.since
	result.Printed = "" // the timeline has it, within its bounds
	// The records may have moved between partitions, so nothing that was computed
	// from the old ones can stand beside what will be computed from the new.
	if t.result != nil && t.result.GetRun().GetDigest() != result.GetRun().GetDigest() {
		s.restartAfter(job, t.stage)
	}
	t.winner = a
	t.setResult(result)
	t.setState(done)
	s.review(job)
}

// review ends a job that is complete, or past a limit.
func (s *Scheduler) review(job *Job) {
	switch limit := job.spec.Program.GetMaxBadRecords(); {
	case job.skipped > limit:
		s.end(job, fmt.Sprintf("the input has more bad records than the %d that --skip-bad-records allows, such as %s",
			limit, job.someBadRecord()))
	case len(job.counters) > maxCounters:
		s.end(job, fmt.Sprintf("the job uses more than the limit of %d counters", maxCounters))
	case job.last().complete():
		s.end(job, "")
	}
}

func (j *Job) someBadRecord() string {
	for _, t := range j.stages[0].tasks {
		if bad := t.result.GetBadRecords(); len(bad) > 0 {
			return bad[0]
		}
	}
	return "one that is not listed"
}

func (s *Scheduler) restartAfter(job *Job, changed *stage) {
	for _, st := range job.stages[changed.index+1:] {
		for _, t := range st.tasks {
			s.stopAttempts(t)
			if t.setResult(nil); t.state != pending {
				t.setState(pending)
			}
		}
	}
}

func (s *Scheduler) fail(a *attempt, result *pb.AttemptResult) {
	t, failure := a.task, result.Failure
	s.retry(a, pb.AttemptInfo_STATE_FAILED, result)
	t.changed()
	switch t.failedOn = append(t.failedOn, a.worker); {
	case failure.Permanent:
		s.end(a.job, failure.Message)
	case len(t.failedOn) >= maxFailures:
		s.end(a.job, fmt.Sprintf("%s failed %d times, last on %s: %s", t, maxFailures, a.worker.Address, failure.Message))
	}
}

// loseInput blames the producer's worker, and gives up all its runs at once:
// finding them lost one by one would start each consumer once for each.
func (s *Scheduler) loseInput(a *attempt, result *pb.AttemptResult) {
	failure := result.Failure
	s.retry(a, pb.AttemptInfo_STATE_LOST, result)
	for _, st := range a.job.stages[:a.Stage] {
		for _, p := range st.tasks {
			if p.state != done || p.winner.Id != failure.LostAttemptId {
				continue
			}
			w := p.winner.worker
			a.job.loseRunsOn(w)
			if a.job.losses[w]++; a.job.losses[w] == maxLosses {
				s.end(a.job, fmt.Sprintf("the tasks' output on %s could not be read %d times: %s", w.Address, maxLosses, failure.Message))
			}
		}
	}
}

func (t *task) String() string {
	if t.stage.index == 0 {
		return fmt.Sprint("map task ", t.index)
	}
	return fmt.Sprintf("reduce task %d of stage %d", t.index, t.stage.index)
}
