package flow

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/gfskit/gfskit/mapreduce"
)

// Main is [mapreduce.Main] for a flow. The command also takes --explain.
func Main(build func(*Plan)) { mapreduce.Main(New("", build)) }

// New returns a program for [mapreduce.Main], [mapreduce.Run] or package mrtest. The name
// tells the programs of one executable apart, and a lone one needs none. It cannot be part of a Sequence.
func New(name string, build func(*Plan)) mapreduce.Program {
	return WithParams(name, new(struct{}), func(p *Plan, _ struct{}) { build(p) })
}

// WithParams is like [New] for a plan that depends on parameters, which reach the tasks as those of [mapreduce.WithParams] do.
func WithParams[P any](name string, params *P, build func(*Plan, P)) mapreduce.Program {
	p := &program[P]{name: name, params: params, build: build}
	p.Program = mapreduce.WithParams(name, new(message[P]), p.jobFor)
	return p
}

// A program is what the runner calls a planner.
type program[P any] struct {
	mapreduce.Program
	name      string
	params    *P
	build     func(*Plan, P)
	tables    atomic.Pointer[tables] // those of this process's last task
	repeating atomic.Bool            // it has run under --every
}

// A message tells tasks which job of the plan they are of.
type message[P any] struct {
	Params P
	Job    int // from 1; zero stands for the plan as a whole
	// Shape is a digest of the plan, for a task to compare with its own. A cumulative state records
	// the message, and must outlive changes to later steps, so such a run has State instead.
	Shape, State string
}

func (p *program[P]) compile(params P) (*compiled, error) {
	return compile(func(plan *Plan) { p.build(plan, params) })
}

// FlowJobs returns what the runner is to run.
func (p *program[P]) FlowJobs(opts mapreduce.Options) (mapreduce.Program, error) {
	c, err := p.compile(*p.params)
	if err != nil {
		return nil, err
	}
	if err := c.checkMode(opts); err != nil {
		return nil, err
	}
	repeated := opts.Every != 0 && p.repeating.Swap(true)
	if note := c.incrementalNote(); opts.Incremental && note != "" && !repeated {
		fmt.Fprintln(opts.Stderr, "warning:", note)
	}
	common := message[P]{Params: *p.params}
	if opts.Cumulative {
		common.State = c.jobs[0].shuffles()[0].shuffle.state
	} else {
		common.Shape = c.shape()
	}
	programs := make([]mapreduce.Program, len(c.jobs))
	for i := range programs {
		m := common
		m.Job = i + 1
		programs[i] = mapreduce.WithParams(p.name, &m, p.jobFor)
	}
	if len(programs) == 1 {
		return programs[0], nil
	}
	return mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error { return c.drive(d, opts, programs) }, programs...), nil
}

// Explain serves --explain.
func (p *program[P]) Explain(w io.Writer) error {
	text, err := Explain(func(plan *Plan) { p.build(plan, *p.params) })
	if err == nil {
		_, err = io.WriteString(w, text)
	}
	return err
}

// A refusal takes the place of a job that cannot be made.
type refusal struct {
	mapreduce.Program
	err error
}

func (r refusal) JobRefusal() error { return r.err }

var errChanged = errors.New("the flow's function has built another plan than it did when the run began; " +
	"it may depend on flags and parameters, but not on files, the environment, the time or the order of a map")

func (p *program[P]) jobFor(m message[P]) mapreduce.Program {
	if m.Job == 0 {
		return p.outline()
	}
	c, err := p.compile(m.Params)
	if err != nil || m.Shape != "" && m.Shape != c.shape() {
		return refusal{err: errChanged}
	}
	return c.jobs[m.Job-1].program(&p.tables)
}

// outline is a job with all the plan's inputs and outputs. It is checked, and never run.
func (p *program[P]) outline() mapreduce.Program {
	c, err := p.compile(*p.params)
	if err != nil {
		return refusal{err: err}
	}
	whole := &job{end: c.jobs[len(c.jobs)-1].end}
	for _, s := range c.steps {
		if s.shuffle == nil {
			whole.steps = append(whole.steps, s)
		}
	}
	return whole.program(nil)
}

func (p *Plan) shape() string {
	digest := sha256.New()
	for _, s := range p.steps {
		fmt.Fprint(digest, s)
		for _, input := range s.inputs {
			fmt.Fprint(digest, " ", slices.Index(p.steps, input))
		}
		if s.out != nil {
			fmt.Fprint(digest, " ", s.out.recordType())
		}
		fmt.Fprintln(digest)
	}
	return fmt.Sprintf("%x", digest.Sum(nil)[:8])
}
