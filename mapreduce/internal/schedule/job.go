package schedule

import (
	"slices"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Job is the scheduler's record of a job's tasks.
type Job struct {
	id     string
	spec   *pb.JobSpec
	splits []Split // as submitted, without the marks of surveys
	stages []*stage

	latest   int64   // the number of the attempt that started last
	running  int     // attempts
	backups  int     // among them
	skipped  int64   // bad records, in the results that stand
	unsaved  []*task // whose records have changed since the last journal entry
	timeline timeline
	served   int64                 // when a worker last could have run it
	idle     map[*worker]int64     // since when each has found no local task
	losses   map[*worker]int       // how often a consumer could not read from each
	counters map[string]int64      // every name used, with its sum in the results that stand
	surveys  map[int32]*fileSurvey // by file, while one is incomplete
	marks    int                   // that surveys have found
	ended    bool
	failure  string
}

type stage struct {
	job    *Job
	index  int
	tasks  []*task
	count  [done + 1]int // of tasks, by state
	bounds [][]byte      // between the tasks' key ranges; fixed once the first has started

	boundsUnsaved bool
	timed, spent  int64 // successful attempts, and their ticks

	// Every pending task is in all its queues. Others may linger in them.
	all            queue
	byHost, byRack map[string]*queue
}

type state int

const (
	pending state = iota
	running
	waiting // for the surveys of other tasks
	done
)

type task struct {
	stage *stage
	index int
	split Split // in stage 0
	state state

	surveys map[int32]*pb.Marks // what its own parts of record files hold, once known
	awaited int                 // those of them that have no marks yet

	running  []*attempt        // one, or one and its backup
	backedUp bool              // since it was last pending
	winner   *attempt          // the latest success; if the task is done, the one that counts
	result   *pb.AttemptResult // the winner's; it outlasts the loss of the run
	failedOn []*worker         // one entry for each failure; nil for one before a restart
	unsaved  bool
}

// Submit starts a job that has a task of stage 0 for each split. Each of its
// shuffles must have at least one partition.
func (s *Scheduler) Submit(id string, spec *pb.JobSpec, splits []Split) *Job {
	job := s.add(id, spec, splits)
	s.assign()
	return job
}

func (s *Scheduler) add(id string, spec *pb.JobSpec, splits []Split) *Job {
	job := &Job{
		id: id, spec: spec, splits: splits, served: s.now,
		idle: map[*worker]int64{}, losses: map[*worker]int{}, counters: map[string]int64{},
		surveys: map[int32]*fileSurvey{},
	}
	if len(splits) == 0 && len(spec.Shuffles) == 0 {
		splits = make([]Split, 1) // even an empty output has a part, for its header
	}
	job.addStage(splits)
	for _, shuffle := range spec.Shuffles {
		job.addStage(make([]Split, shuffle.Partitions))
	}
	if edges := spec.State.GetEdges(); len(spec.Shuffles) > 0 && len(edges) == len(job.stages[1].tasks)+1 {
		job.stages[1].bounds = edges // a key stays with the task that has its state
	}
	s.jobs = append(s.jobs, job)
	return job
}

// Cancel ends a job, unless it has ended.
func (s *Scheduler) Cancel(job *Job) {
	if !job.ended {
		s.end(job, "the job was cancelled")
		s.assign()
	}
}

func (s *Scheduler) end(job *Job, failure string) {
	job.ended, job.failure = true, failure
	s.jobs = slices.DeleteFunc(s.jobs, func(other *Job) bool { return other == job })
	for _, a := range s.attempts {
		if a.job == job {
			s.forget(a, pb.AttemptInfo_STATE_STOPPED, nil)
		}
	}
}

func (j *Job) addStage(splits []Split) {
	st := &stage{job: j, index: len(j.stages), byHost: map[string]*queue{}, byRack: map[string]*queue{}}
	for i, split := range splits {
		t := &task{stage: st, index: i, split: split}
		st.tasks = append(st.tasks, t)
		st.enqueue(t)
	}
	st.count[pending] = len(splits)
	j.stages = append(j.stages, st)
}

func (j *Job) last() *stage { return j.stages[len(j.stages)-1] }

func (st *stage) complete() bool { return st.count[done] == len(st.tasks) }

// active returns the stage whose pending tasks are needed and have their input.
// Walking back from the end leaves alone a lost run that nothing will read.
func (j *Job) active() *stage {
	st := j.last()
	for st.index > 0 && st.count[pending] > 0 && !j.stages[st.index-1].complete() {
		st = j.stages[st.index-1]
	}
	return st
}

func (t *task) setState(to state) {
	if t.state == done || to == done {
		t.changed()
	}
	t.stage.count[t.state]--
	t.stage.count[to]++
	if t.state = to; to == pending {
		t.stage.enqueue(t)
	}
}

// setResult takes nil for a result that no longer stands.
func (t *task) setResult(result *pb.AttemptResult) {
	job := t.stage.job
	job.skipped += result.GetSkipped() - t.result.GetSkipped()
	for name, n := range t.result.GetCounters() {
		job.counters[name] -= n
	}
	for name, n := range result.GetCounters() {
		job.counters[name] += n
	}
	t.result = result
	t.changed()
}

// loseRunsOn spares the last stage, whose output is in the file system.
func (j *Job) loseRunsOn(w *worker) {
	for _, st := range j.stages[:len(j.stages)-1] {
		for _, t := range st.tasks {
			if t.state == done && t.winner.worker == w {
				t.setState(pending)
			}
		}
	}
}

// Ended reports whether the job has no more to run, and if it failed, why.
func (j *Job) Ended() (ended bool, failure string) { return j.ended, j.failure }
