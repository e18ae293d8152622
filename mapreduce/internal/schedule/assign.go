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
// its local tasks before another may take them, and backups get what is left.
func (s *Scheduler) assign() (assigned bool) {
	for _, pick := range []func(*worker) *task{s.nearTask, s.anyTask, s.nearStraggler, s.anyStraggler} {
		for s.assignRound(pick) {
			assigned = true
		}
	}
	return assigned
}

// assignRound gives each worker at most one task, which spreads a small job out.
func (s *Scheduler) assignRound(pick func(*worker) *task) (assigned bool) {
	for _, w := range s.workers {
		if !w.free() {
			continue
		}
		if t := pick(w); t != nil {
			s.start(t, w)
			assigned = true
		}
	}
	return assigned
}

// byNeed lists the jobs that a worker can run: those with the fewest slots first,
// so that jobs share evenly, and among equals the one that has waited longest.
func (s *Scheduler) byNeed(w *worker) []*Job {
	jobs := slices.DeleteFunc(slices.Clone(s.jobs), func(job *Job) bool { return !w.serves(job) })
	slices.SortStableFunc(jobs, func(a, b *Job) int {
		return cmp.Or(cmp.Compare(a.running, b.running), cmp.Compare(a.latest, b.latest))
	})
	return jobs
}

// nearTask finds work for a worker that has local tasks. A needier job may still
// claim the slot, or one with data everywhere would starve one with data nowhere.
func (s *Scheduler) nearTask(w *worker) *task {
	jobs := s.byNeed(w)
	for i, job := range jobs {
		if t := s.localTask(job, w); t != nil {
			return cmp.Or(s.firstRemote(jobs[:i], w), t)
		}
	}
	return nil
}

func (s *Scheduler) anyTask(w *worker) *task { return s.firstRemote(s.byNeed(w), w) }

func (s *Scheduler) firstRemote(jobs []*Job, w *worker) *task {
	for _, job := range jobs {
		if t := s.remoteTask(job, w); t != nil {
			return t
		}
	}
	return nil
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
		return other.serves(job) && s.localTask(job, other) != nil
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
			return other.serves(job) && !slices.Contains(t.failedOn, other) && job.losses[other] < shunLosses
		}
		return untried(w) || !slices.ContainsFunc(s.workers, untried)
	}
}

func (s *Scheduler) start(t *task, w *worker) {
	job := t.stage.job
	s.started++
	a := &attempt{
		Attempt: job.describe(t, fmt.Sprintf("%s-%s%d", job.id, s.cfg.Epoch, s.started)),
		job:     job, task: t, worker: w,
		number: s.started, since: s.now, started: s.clock(), backup: len(t.running) > 0,
	}
	if job.running++; a.backup {
		job.backups++
	}
	job.latest, t.backedUp = a.number, a.backup
	s.attempts[a.Id], w.running[a.Id], t.running = a, a, append(t.running, a)
	t.setState(running)
}

// describe fixes which attempt of each producer the new attempt reads.
func (j *Job) describe(t *task, id string) *pb.Attempt {
	st := t.stage
	a := &pb.Attempt{
		Id:       id,
		JobId:    j.id,
		Program:  j.spec.Program,
		Stage:    int32(st.index),
		Index:    int32(t.index),
		Tasks:    int32(len(st.tasks)),
		Segments: t.split.Segments,
	}
	if st == j.last() || len(j.spec.Program.GetOutputs()) > 0 {
		a.OutputPath = layout.AttemptOutput(j.id, a.Id)
	}
	if st != j.last() {
		a.Shuffle = j.spec.Shuffles[st.index]
	}
	if state := j.spec.State; state != nil && st.index == 1 {
		a.StatePath = layout.State(state.Dir, t.index, len(st.tasks))
	}
	if st.index > 0 {
		producers := j.stages[st.index-1].tasks
		if st.bounds == nil {
			st.bounds = bounds(j.spec.Shuffles[st.index-1], producers)
			st.boundsUnsaved = true
		}
		a.Keys = &pb.KeyRange{Start: st.bounds[t.index], Limit: st.bounds[t.index+1]}
		for _, p := range producers {
			a.Runs = append(a.Runs, &pb.RunLocation{AttemptId: p.winner.Id, Address: p.winner.worker.Address})
		}
	}
	return a
}
