// Package schedule decides which worker runs which task, and which attempt of a
// task counts. It does no I/O and reads no clock: time arrives as ticks, so a
// coordinator that was paused does not find all its workers dead.
//
// The first success of a task makes the scheduler forget its other attempts, and
// a forgotten attempt's result is ignored. That makes each task count exactly once.
package schedule

import (
	"cmp"
	"maps"
	"slices"
	"time"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Config holds the scheduler's timeouts.
type Config struct {
	// DeadTicks is how long a worker may be silent.
	DeadTicks int64
	// LocalityTicks is how long a free slot leaves a task to a worker that holds its input.
	LocalityTicks int64
	// StarvedTicks is how long a job waits when no worker is left to run it.
	StarvedTicks int64
	// BackupTicks is the least that an attempt runs before it gets a backup. Zero is never.
	BackupTicks int64
	// Epoch goes into attempts' IDs, which keeps them apart from an earlier scheduler's.
	Epoch string
	// Now, if set, dates the attempts for observers. Nothing is decided by it.
	Now func() time.Time
}

// A Scheduler is not safe for concurrent use.
type Scheduler struct {
	cfg      Config
	now      int64
	started  int64     // attempts
	workers  []*worker // one for each address, in order of address
	jobs     []*Job    // those that are running, oldest first
	attempts map[string]*attempt
}

type worker struct {
	*pb.Worker
	live    bool
	awaited bool // known only from a journal: its runs stand, but it gets no task until it calls
	heard   int64
	running map[string]*attempt
}

func (w *worker) free() bool { return w.live && !w.awaited && len(w.running) < int(w.Slots) }

func (w *worker) serves(job *Job) bool {
	return w.live && !w.awaited && w.Platform == job.spec.Platform
}

type attempt struct {
	*pb.Attempt
	job    *Job
	task   *task
	worker *worker

	number  int64 // among the scheduler's
	since   int64 // the tick of its start
	started int64 // for observers, in Unix nanoseconds
	backup  bool
}

// New returns a scheduler without workers or jobs.
func New(cfg Config) *Scheduler {
	return &Scheduler{cfg: cfg, attempts: map[string]*attempt{}}
}

// forgetFactor times DeadTicks is how long a dead worker stays listed.
const forgetFactor = 360

// Tick advances time, and reports whether that changed any worker's or job's state.
func (s *Scheduler) Tick() (changed bool) {
	s.now++
	for _, w := range s.workers {
		if w.live && s.now-w.heard > s.cfg.DeadTicks {
			s.bury(w)
			changed = true
		}
	}
	s.workers = slices.DeleteFunc(s.workers, func(w *worker) bool { return s.now-w.heard > forgetFactor*s.cfg.DeadTicks })
	for _, job := range slices.Clone(s.jobs) {
		if s.Slots(job.spec.Platform) > 0 {
			job.served = s.now
		} else if s.now-job.served > s.cfg.StarvedTicks {
			s.end(job, "no live worker is left to run the job")
			changed = true
		}
	}
	return s.assign() || changed
}

// Heartbeat notes that a worker lives, and reports whether that is news.
func (s *Scheduler) Heartbeat(info *pb.Worker) (joined bool) {
	i, found := s.findWorker(info.Address)
	if found && s.workers[i].live && s.workers[i].Id == info.Id {
		w := s.workers[i]
		joined, w.awaited, w.heard = w.awaited, false, s.now
		if joined {
			s.assign()
		}
		return joined
	}
	w := &worker{Worker: info, live: true, heard: s.now, running: map[string]*attempt{}}
	if found {
		s.bury(s.workers[i])
		s.workers[i] = w
	} else {
		s.workers = slices.Insert(s.workers, i, w)
	}
	s.assign()
	return true
}

// Assigned returns the attempts that a worker should be running.
func (s *Scheduler) Assigned(info *pb.Worker) map[string]*pb.Attempt {
	assigned := map[string]*pb.Attempt{}
	if i, found := s.findWorker(info.Address); found && s.workers[i].Id == info.Id {
		for id, a := range s.workers[i].running {
			assigned[id] = a.Attempt
		}
	}
	return assigned
}

// Workers lists the workers by address.
func (s *Scheduler) Workers() []*pb.WorkerStatus {
	statuses := make([]*pb.WorkerStatus, len(s.workers))
	for i, w := range s.workers {
		statuses[i] = &pb.WorkerStatus{Worker: w.Worker, Live: w.live, Running: int32(len(w.running))}
	}
	return statuses
}

// DropWorker stops listing the worker at an address, unless it is live.
func (s *Scheduler) DropWorker(address string) (known, live bool) {
	i, known := s.findWorker(address)
	if !known {
		return false, false
	}
	if s.workers[i].live {
		return true, true
	}
	s.workers = slices.Delete(s.workers, i, i+1)
	return true, false
}

// Slots returns how many tasks for the platform can run at once.
func (s *Scheduler) Slots(platform string) int {
	slots := 0
	for _, w := range s.workers {
		if w.live && w.Platform == platform {
			slots += int(w.Slots)
		}
	}
	return slots
}

func (s *Scheduler) findWorker(address string) (int, bool) {
	return slices.BinarySearchFunc(s.workers, address, func(w *worker, address string) int {
		return cmp.Compare(w.Address, address)
	})
}

// bury gives up a worker's attempts and runs, without holding it against their tasks.
func (s *Scheduler) bury(w *worker) {
	w.live = false
	for _, id := range slices.Sorted(maps.Keys(w.running)) {
		s.retry(w.running[id], pb.AttemptInfo_STATE_LOST, nil)
	}
	for _, job := range s.jobs {
		job.loseRunsOn(w)
	}
}

// forget makes an attempt's result, should it ever come, irrelevant. result may be nil.
func (s *Scheduler) forget(a *attempt, how pb.AttemptInfo_State, result *pb.AttemptResult) {
	delete(s.attempts, a.Id)
	delete(a.worker.running, a.Id)
	a.task.running = slices.DeleteFunc(a.task.running, func(other *attempt) bool { return other == a })
	if a.job.running--; a.backup {
		a.job.backups--
	}
	a.job.timeline.add(a, how, s.clock(), result)
	// Kept lists of runs would grow as maps times reducers. A copy, since a reply may still hold the original.
	a.Attempt = &pb.Attempt{Id: a.Id, Stage: a.Stage, OutputPath: a.OutputPath}
}

// retry forgets an attempt, and queues its task unless another attempt is at it.
func (s *Scheduler) retry(a *attempt, how pb.AttemptInfo_State, result *pb.AttemptResult) {
	s.forget(a, how, result)
	if len(a.task.running) == 0 {
		a.task.setState(pending)
	}
}

// stopAttempts leaves the task's state to the caller.
func (s *Scheduler) stopAttempts(t *task) {
	for len(t.running) > 0 {
		s.forget(t.running[0], pb.AttemptInfo_STATE_STOPPED, nil)
	}
}

func (s *Scheduler) clock() int64 {
	if s.cfg.Now == nil {
		return 0
	}
	return s.cfg.Now().UnixNano()
}
