package schedule

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

type queue []*task

// first returns the first pending task that is acceptable, or nil.
func (q *queue) first(acceptable func(*task) bool) *task {
	if q == nil {
		return nil
	}
	for len(*q) > 0 && (*q)[0].state != pending {
		*q = (*q)[1:]
	}
	for _, t := range *q {
		if t.state == pending && acceptable(t) {
			return t
		}
	}
	return nil
}

func (st *stage) enqueue(t *task) {
	add := func(queues map[string]*queue, places []string) {
		for _, place := range places {
			if queues[place] == nil {
				queues[place] = new(queue)
			}
			*queues[place] = append(*queues[place], t)
		}
	}
	st.all = append(st.all, t)
	add(st.byHost, t.split.Hosts)
	add(st.byRack, t.split.Racks)
}

// assign fills free slots, and reports whether it filled any. Every worker gets
// its local tasks before another may take them.
func (s *Scheduler) assign() (assigned bool) {
	for _, pick := range []func(*Job, *worker) *task{s.localTask, s.remoteTask} {
		for s.assignRound(pick) {
			assigned = true
		}
	}
	return assigned
}

// assignRound gives each worker at most one task, which spreads a small job out.
func (s *Scheduler) assignRound(pick func(*Job, *worker) *task) (assigned bool) {
	for _, w := range s.workers {
		if !w.free() {
			continue
		}
		// The job with the fewest slots goes first, so that jobs share evenly.
		jobs := slices.SortedStableFunc(slices.Values(s.jobs), func(a, b *Job) int { return cmp.Compare(a.running, b.running) })
		for _, job := range jobs {
			if job.platform != w.Platform {
				continue
			}
			if t := pick(job, w); t != nil {
				s.start(job, t, w)
				assigned = true
				break
			}
		}
	}
	return assigned
}

// localTask returns a task that no other worker is better placed to run.
func (s *Scheduler) localTask(job *Job, w *worker) *task {
	st := job.active()
	if st.index > 0 {
		return st.all.first(s.suits(job, w))
	}
	return st.byHost[w.Host].first(s.suits(job, w))
}

// remoteTask waits only while some other worker has local work, and only once
// in a job, so a worker far from the data loses one delay and no more.
func (s *Scheduler) remoteTask(job *Job, w *worker) *task {
	st := job.active()
	t := st.byRack[w.Rack].first(s.suits(job, w))
	if t == nil {
		t = st.all.first(s.suits(job, w))
	}
	if t == nil {
		return nil
	}
	if _, waiting := job.idle[w]; !waiting {
		job.idle[w] = s.now
	}
	hasLocalWork := func(other *worker) bool {
		return other.live && other.Platform == job.platform && s.localTask(job, other) != nil
	}
	if s.now-job.idle[w] < s.cfg.LocalityTicks && slices.ContainsFunc(s.workers, hasLocalWork) {
		return nil
	}
	return t
}

// suits keeps a task from a worker on which it failed, or whose runs keep getting
// lost, while there is another: a broken machine must not use up a task's attempts.
func (s *Scheduler) suits(job *Job, w *worker) func(*task) bool {
	return func(t *task) bool {
		untried := func(other *worker) bool {
			return other.live && other.Platform == job.platform &&
				!slices.Contains(t.failedOn, other) && job.losses[other] < shunLosses
		}
		return untried(w) || !slices.ContainsFunc(s.workers, untried)
	}
}

func (s *Scheduler) start(job *Job, t *task, w *worker) {
	job.attempts++
	job.running++
	a := &attempt{Attempt: job.describe(t), job: job, task: t, worker: w}
	s.attempts[a.Id], w.running[a.Id], t.attempt = a, a, a
	t.setState(running)
}

// describe fixes which attempt of each producer the new attempt reads.
func (j *Job) describe(t *task) *pb.Attempt {
	st := t.stage
	a := &pb.Attempt{
		Id:       fmt.Sprintf("%s-%d", j.id, j.attempts),
		JobId:    j.id,
		Program:  j.spec.Program,
		Stage:    int32(st.index),
		Index:    int32(t.index),
		Tasks:    int32(len(st.tasks)),
		Segments: t.split.Segments,
	}
	if st == j.last() {
		a.OutputPath = layout.AttemptOutput(j.id, a.Id)
	} else {
		a.Shuffle = j.spec.Shuffles[st.index]
	}
	if st.index > 0 {
		producers := j.stages[st.index-1].tasks
		if st.bounds == nil {
			st.bounds = bounds(j.spec.Shuffles[st.index-1], producers)
		}
		a.Keys = &pb.KeyRange{Start: st.bounds[t.index], Limit: st.bounds[t.index+1]}
		for _, p := range producers {
			a.Runs = append(a.Runs, &pb.RunLocation{AttemptId: p.attempt.Id, Address: p.attempt.worker.Address})
		}
	}
	return a
}
