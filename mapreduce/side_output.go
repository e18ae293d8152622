package mapreduce

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// maxSideOutputs leaves room for the main output and the bad records.
const maxSideOutputs = commit.MaxOutputs - 2

// A SideOutput is a *[SideOutputOf] of any type, as a job lists it.
type SideOutput interface {
	plan() (plannedOutput, error)
	// open returns the *parts to which a task writes it.
	open(t *Task) (any, error)
}

// A SideOutputOf is a further output of a job, with records of type T. It commits together
// with the main one. The user gives its path with --side-output NAME=PATH, or in [Options.SideOutputs].
type SideOutputOf[T any] struct {
	name   string
	output Output[T]
}

// NewSideOutput returns an output for a job to list in its SideOutputs, which may have 98. The name
// has up to 64 letters, digits, hyphens and underscores. The counter side_output_records.NAME counts its records.
func NewSideOutput[T any](name string, output Output[T]) *SideOutputOf[T] {
	return &SideOutputOf[T]{name, output}
}

// Write writes a record from any function of the job. Like emit, it fails the task if it cannot.
// The record is written even if the call of Map then fails, and its input is skipped.
func (s *SideOutputOf[T]) Write(t *Task, record T) {
	for _, side := range t.sides {
		if side.output == SideOutput(s) {
			side.parts.(*parts[T]).emit(record)
			return
		}
	}
	t.fail(Permanent(fmt.Errorf("the job writes to a side output %q that is not one of its SideOutputs", s.name)))
}

func (s *SideOutputOf[T]) plan() (plannedOutput, error) {
	switch {
	case s == nil:
		return plannedOutput{}, errNilSideOutput
	case s.name == "" || !layout.ValidOutput(layout.SideOutput(s.name)):
		return plannedOutput{}, fmt.Errorf("a side output cannot be named %.100q: use up to 64 letters, digits, hyphens and underscores", s.name)
	case s.output == nil:
		return plannedOutput{}, fmt.Errorf("the side output %q needs an Output", s.name)
	}
	return planOutput(s.name, s.output), partitionsOf(s.output).check()
}

func (s *SideOutputOf[T]) open(t *Task) (any, error) {
	parts, err := newParts(t, layout.SideOutput(s.name), s.output)
	if err != nil {
		return nil, err
	}
	t.closers = append(t.closers, func() error {
		t.Count("side_output_records."+s.name, parts.records)
		return parts.Close()
	})
	return parts, nil
}

var errNilSideOutput = errors.New("one of the job's SideOutputs is nil")

// addSideOutputs takes those of all the jobs of a chain.
func (p *plan) addSideOutputs(sides []SideOutput) error {
	if len(sides) > maxSideOutputs {
		return fmt.Errorf("a job may have %d side outputs, not %d", maxSideOutputs, len(sides))
	}
	for _, side := range sides {
		if side == nil {
			return errNilSideOutput
		}
		planned, err := side.plan()
		if err != nil {
			return err
		}
		if slices.ContainsFunc(p.outputs, func(other plannedOutput) bool { return other.name == planned.name }) {
			return fmt.Errorf("the job has two side outputs named %q", planned.name)
		}
		p.outputs = append(p.outputs, planned)
	}
	return nil
}

// chainedSideOutputs adds a job's own to those of the jobs that feed it. Several jobs may list the same one.
func chainedSideOutputs(feeder chain, own []SideOutput) (all []SideOutput) {
	if feeder != nil {
		all = feeder.sideOutputs()
	}
	for _, side := range own {
		if !slices.Contains(all, side) {
			all = append(all, side)
		}
	}
	return all
}

// An openSide is a side output within a task.
type openSide struct {
	output SideOutput
	parts  any
}

// openSides comes before the job's code, since a task may owe a part to an output that it never writes to.
func (t *Task) openSides(sides []SideOutput) error {
	for _, side := range sides {
		parts, err := side.open(t)
		if err != nil {
			return err
		}
		t.sides = append(t.sides, openSide{side, parts})
	}
	return nil
}
