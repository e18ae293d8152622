package flow

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/mapreduce"
)

// A write is a step that ends in an output.
type write struct {
	name string // of a side output
	// side is set for a side output, and job for the main output of a job.
	side   mapreduce.SideOutput
	job    func(last stage) mapreduce.Program
	result *result // nil for the user's outputs
}

// Write writes the collection to the program's output, in any format and with any partitions. A plan has one Write.
func (c Collection[T]) Write(output mapreduce.Output[T]) {
	s := newStep(c.plan(), "Write")
	if output == nil {
		s.refuse(errors.New("it needs an Output"))
	}
	var emit func(T)
	s.plan.steps = append(s.plan.steps, s)
	s.write = &write{job: func(last stage) mapreduce.Program {
		return &mapreduce.MapJob[call, T]{
			Input: last.input, SideOutputs: last.sides, Output: output,
			Map: func(_ *mapreduce.Task, push call, _ func(T)) error { return push() },
			MapSetup: func(t *mapreduce.Task, to func(T)) error {
				emit = to
				return last.start(t)
			},
		}
	}}
	s.checkWrittenOnce()
	send(c, s, func(record T) { emit(record) })
}

// WriteNamed writes the collection to a side output, whose path comes from --side-output NAME=PATH
// or [mapreduce.Options.SideOutputs]. It commits together with the main output.
func (c Collection[T]) WriteNamed(name string, output mapreduce.Output[T]) {
	s := newStep(c.plan(), fmt.Sprintf("WriteNamed(%.100q)", name))
	if output == nil || !validName.MatchString(name) {
		s.refuse(errors.New("it needs an Output, and a name of up to 64 letters, digits, hyphens and underscores"))
	}
	side := mapreduce.NewSideOutput(name, output)
	s.write, s.plan.steps = &write{name: name, side: side}, append(s.plan.steps, s)
	s.checkWrittenOnce()
	c.feed(s, func(r *run) func(T) error {
		return func(record T) error {
			defer s.namePanic()
			side.Write(r.task, record)
			return nil
		}
	})
}

func (s *step) checkWrittenOnce() {
	for _, other := range s.plan.steps {
		if other != s && other.write != nil && other.write.name == s.write.name {
			s.refuse(fmt.Errorf("%v writes that output already; write a Union of the two, or use WriteNamed for another", other))
		}
	}
}
