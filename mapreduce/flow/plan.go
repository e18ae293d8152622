package flow

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
)

// A Plan gathers the steps of a flow. A mistake in one is reported before anything runs.
type Plan struct {
	// StateVersion is [mapreduce.Job.StateVersion] for cumulative runs. Raise it when
	// you change a step up to the first shuffle, and runs are refused until one starts again.
	StateVersion int

	steps []*step // each after its inputs
	err   error   // the first mistake
}

// A step is one operation of a plan, without its types.
type step struct {
	plan   *Plan
	op     string // the function that made it
	place  string // where the user called that
	inputs []*step
	users  []*step

	// A step has at most one of these. One with none works a record at a time.
	read    *read
	shuffle *shuffle
	write   *write
	table   *step // the small side of a broadcast join, which is none of the inputs

	gathers bool // it is such a side, so its job stores nothing else

	out    collection // nil for a write
	stored *stored    // nil unless later jobs need the collection
}

func (s *step) String() string { return s.op + " at " + s.place }

// newStep must be called by the exported function itself, since it names that one's caller.
func newStep(p *Plan, op string) *step {
	_, file, line, _ := runtime.Caller(2)
	return &step{plan: p, op: op, place: fmt.Sprintf("%s:%d", filepath.Base(file), line)}
}

// sibling returns a further step that goes by the same name.
func (s *step) sibling() *step { return &step{plan: s.plan, op: s.op, place: s.place} }

// refuse notes a mistake in the plan, unless err is nil.
func (s *step) refuse(err error) {
	if s.plan.err == nil {
		s.plan.err = s.blame(err)
	}
}

// blame names the step in an error. Nil stays nil.
func (s *step) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%v: %w", s, err)
}

// A stepPanic is a panic that has the name of its step.
type stepPanic struct {
	step  *step
	cause any
}

func (p stepPanic) String() string { return fmt.Sprintf("%v: %v", p.step, p.cause) }

// namePanic is deferred around the user's functions. Steps call one another, so the innermost is to blame.
func (s *step) namePanic() {
	cause := recover()
	if cause == nil {
		return
	}
	if _, named := cause.(stepPanic); !named {
		cause = stepPanic{s, cause}
	}
	panic(cause)
}

// A Collection is the records of type T that a step gives. They have no order, unless that step
// says so. Any number of steps may use a collection, and one must.
type Collection[T any] struct{ *outlet[T] }

// A collection is an outlet without its type.
type collection interface {
	recordType() reflect.Type
	encodable() bool
	// store feeds the collection to a step that saves it, and returns what starts the steps that get it back.
	store(save *step, to *saver, number []byte) (load func(*run) func([]byte) error)
}

// An outlet passes a step's records to the steps that use them.
type outlet[T any] struct {
	step   *step
	takers []taker[T]
	push   func(T) error // nil until it is opened
}

// A taker is a step as one of its inputs sees it. In a task, open returns the function that takes a record.
type taker[T any] struct {
	step *step
	open func(*run) func(T) error
}

func (*outlet[T]) recordType() reflect.Type { return reflect.TypeFor[T]() }

// newOutlet adds a step that gives records to its plan.
func newOutlet[T any](s *step) *outlet[T] {
	out := &outlet[T]{step: s}
	s.out, s.plan.steps = out, append(s.plan.steps, s)
	return out
}

// plan is where a step that uses the collection belongs.
func (c Collection[T]) plan() *Plan {
	if c.outlet == nil {
		panic("flow: a step was given a Collection that no step has made")
	}
	return c.step.plan
}

// feed makes the collection an input of s.
func (c Collection[T]) feed(s *step, open func(*run) func(T) error) {
	if c.plan() != s.plan {
		s.refuse(errors.New("it was given a Collection of another Plan"))
		return
	}
	s.inputs, c.step.users = append(s.inputs, c.step), append(c.step.users, s)
	c.takers = append(c.takers, taker[T]{s, open})
}

// open returns the function that passes a record to the steps of the running job that take it.
func (o *outlet[T]) open(r *run) func(T) error {
	if o.push != nil { // a union is opened by each of its inputs
		return o.push
	}
	var pushes []func(T) error
	for _, taker := range o.takers {
		if slices.Contains(r.job.steps, taker.step) {
			pushes = append(pushes, taker.open(r))
		}
	}
	o.push = pushes[0]
	if len(pushes) > 1 {
		o.push = func(record T) error {
			for _, push := range pushes {
				if err := push(record); err != nil {
					return err
				}
			}
			return nil
		}
	}
	return o.push
}
