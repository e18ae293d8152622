package flow

import (
	"cmp"
	"sync/atomic"

	"github.com/gfskit/gfskit/mapreduce"
)

// In a task the steps of a stage are closures that call one another with typed records. The runner's
// jobs only drive them: a set-up connects the stage, with the emit that serves for the whole task.

// A call passes the record that has just been read to the first steps. It is the record of every job.
type call = func() error

// A stage is what the job at its end is made with.
type stage struct {
	input mapreduce.Input[call]
	start func(*mapreduce.Task) error
	sides []mapreduce.SideOutput
}

// A run is one task of a stage. Each task has a plan of its own, so steps keep their state in that.
type run struct {
	job        *job
	task       *mapreduce.Task
	tables     tables // of its broadcast joins
	tableBytes int64
	lastTables tables // those of the process's task before, while this one starts
	err        error  // of a step that could not start
}

func (r *run) fail(err error) { r.err = cmp.Or(r.err, err) }

// program chains a job for each shuffle to the one that writes. last outlives the task.
func (j *job) program(last *atomic.Pointer[tables]) mapreduce.Program {
	formats, starts := inputs{}, []func(*run){}
	for _, read := range j.reads() {
		formats[read.name], starts = read.input, append(starts, read.start)
	}
	current := stage{input: formats, start: j.starter(last, starts...)}
	for _, s := range j.shuffles() {
		current = stage{input: s.shuffle.chain(current), start: j.starter(last, s.shuffle.start)}
	}
	for _, s := range j.steps {
		if s.write != nil && s.write.side != nil {
			current.sides = append(current.sides, s.write.side)
		}
	}
	return j.end.write.job(current)
}

func (j *job) starter(last *atomic.Pointer[tables], starts ...func(*run)) func(*mapreduce.Task) error {
	return func(t *mapreduce.Task) error {
		r := &run{job: j, task: t, tables: tables{}}
		if kept := last.Swap(nil); kept != nil {
			r.lastTables = *kept
		}
		for _, start := range starts {
			start(r)
		}
		r.lastTables = nil
		last.Store(new(r.tables))
		return r.err
	}
}

// progress tells the worker that a task is not stuck, in a loop in which the runner sees no record pass.
type progress struct {
	task  *mapreduce.Task
	steps int
}

// stepsPerReport spares most records the cost of a counter.
const stepsPerReport = 16

func (p *progress) step() {
	if p.steps++; p.steps%stepsPerReport == 0 {
		p.task.Count("input_records", 0)
	}
}
