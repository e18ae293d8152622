package schedule

import (
	"errors"
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// An entry is taken at one moment, so any prefix of a job's entries describes a
// state that the job was in. Going back to it only repeats work.

func (t *task) changed() {
	if job := t.stage.job; !t.unsaved {
		t.unsaved, job.unsaved = true, append(job.unsaved, t)
	}
}

// Unsaved reports whether a task has changed since the last entry.
func (j *Job) Unsaved() bool { return len(j.unsaved) > 0 }

// Entry returns what has changed since the last entry, or if whole is set, all
// there is. It shares only what never changes with the job.
func (j *Job) Entry(whole bool) *pb.JournalEntry {
	entry := &pb.JournalEntry{Bounds: map[int32]*pb.Bounds{}}
	if whole {
		entry.Plan = &pb.JobPlan{Spec: j.spec}
		for _, split := range j.splits {
			entry.Plan.Splits = append(entry.Plan.Splits, &pb.PlannedSplit{Segments: split.Segments, Hosts: split.Hosts, Racks: split.Racks})
		}
		j.timeline.saved = 0
	}
	for _, st := range j.stages {
		if st.bounds != nil && (whole || st.boundsUnsaved) {
			entry.Bounds[int32(st.index)], st.boundsUnsaved = &pb.Bounds{Edges: st.bounds}, false
		}
		if whole {
			for _, t := range st.tasks {
				t.changed()
			}
		}
	}
	for _, t := range j.unsaved {
		entry.Tasks, t.unsaved = append(entry.Tasks, t.record()), false
	}
	entry.Attempts = slices.Clone(j.timeline.ended[j.timeline.saved:])
	j.unsaved, j.timeline.saved = nil, len(j.timeline.ended)
	return entry
}

func (t *task) record() *pb.TaskRecord {
	r := &pb.TaskRecord{Stage: int32(t.stage.index), Index: int32(t.index), Surveys: t.surveys, Failures: int32(len(t.failedOn))}
	if t.result != nil {
		r.Result, r.AttemptId, r.Worker, r.Done = t.result, t.winner.Id, t.winner.worker.Worker, t.state == done
	}
	return r
}

var errMalformed = errors.New("its entries do not fit its plan")

// Restore resumes a job from a whole entry and those after it. Attempts that were running start again.
func (s *Scheduler) Restore(id string, entries []*pb.JournalEntry) (*Job, error) {
	plan := entries[0].Plan
	if plan.GetSpec() == nil || slices.ContainsFunc(plan.Spec.Shuffles, func(s *pb.Shuffle) bool { return s.Partitions < 1 }) {
		return nil, errMalformed
	}
	var splits []Split
	for _, split := range plan.Splits {
		splits = append(splits, Split{split.Segments, split.Hosts, split.Racks})
	}
	job := s.add(id, plan.Spec, splits)
	records, err := job.replay(entries)
	if err != nil {
		s.end(job, err.Error())
		return nil, err
	}
	// Surveys first, since they move their tasks and their neighbours between states.
	for t, r := range records {
		if len(r.Surveys) > 0 && !job.ended {
			s.takeSurveys(t, r.Surveys)
		}
	}
	for t, r := range records {
		s.restoreTask(t, r)
	}
	if !job.ended {
		s.review(job)
	}
	s.assign()
	return job, nil
}

// replay restores the bounds and the timeline, and returns each task's latest record.
func (j *Job) replay(entries []*pb.JournalEntry) (map[*task]*pb.TaskRecord, error) {
	records := map[*task]*pb.TaskRecord{}
	tasksOf := func(stage int32) []*task {
		if stage < 0 || int(stage) >= len(j.stages) {
			return nil
		}
		return j.stages[stage].tasks
	}
	for _, entry := range entries {
		for stage, bounds := range entry.Bounds {
			if tasks := tasksOf(stage); tasks == nil || len(bounds.Edges) != len(tasks)+1 {
				return nil, errMalformed
			}
			j.stages[stage].bounds = bounds.Edges
		}
		for _, r := range entry.Tasks {
			tasks := tasksOf(r.Stage)
			if r.Index < 0 || int(r.Index) >= len(tasks) || r.Result != nil && r.Worker == nil {
				return nil, errMalformed
			}
			records[tasks[r.Index]] = r
		}
		for _, info := range entry.Attempts {
			j.timeline.keep(info)
		}
	}
	return records, nil
}

func (s *Scheduler) restoreTask(t *task, r *pb.TaskRecord) {
	t.failedOn = make([]*worker, min(max(r.Failures, 0), maxFailures))
	if r.Result == nil {
		return
	}
	job := t.stage.job
	t.winner = &attempt{Attempt: &pb.Attempt{Id: r.AttemptId}, job: job, task: t, worker: &worker{Worker: r.Worker}}
	t.setResult(r.Result)
	switch {
	case !r.Done:
	case t.stage == job.last():
		t.winner.OutputPath = layout.AttemptOutput(job.id, r.AttemptId)
		t.setState(done)
	default:
		if w := s.expectWorker(r.Worker); w != nil {
			t.winner.worker = w
			t.setState(done)
		}
	}
}

// expectWorker gives a worker the usual time to call. It returns nil if the worker is known to be gone.
func (s *Scheduler) expectWorker(info *pb.Worker) *worker {
	i, found := s.findWorker(info.Address)
	if !found {
		w := &worker{Worker: info, live: true, awaited: true, heard: s.now, running: map[string]*attempt{}}
		s.workers = slices.Insert(s.workers, i, w)
	}
	if w := s.workers[i]; w.live && w.Id == info.Id {
		return w
	}
	return nil
}
