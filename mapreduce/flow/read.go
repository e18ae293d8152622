package flow

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/gfskit/gfskit/mapreduce"
)

// A read is a step that starts from files.
type read struct {
	name  string // of the join that has its paths; empty for the main input
	input mapreduce.Input[call]
	start func(*run)
}

// Read gives the records of the program's inputs: its arguments, or [mapreduce.Options.Inputs]. A plan has one Read.
func Read[T any](p *Plan, input mapreduce.Input[T]) Collection[T] {
	return readFiles(newStep(p, "Read"), "", input)
}

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// ReadNamed gives the records of a further input, whose paths come from --join NAME=PATH or [mapreduce.Options.Joins].
func ReadNamed[T any](p *Plan, name string, input mapreduce.Input[T]) Collection[T] {
	s := newStep(p, fmt.Sprintf("ReadNamed(%.100q)", name))
	if !validName.MatchString(name) {
		s.refuse(errors.New("a name has up to 64 letters, digits, hyphens and underscores"))
	}
	return readFiles(s, name, input)
}

func readFiles[T any](s *step, name string, input mapreduce.Input[T]) Collection[T] {
	if input == nil {
		s.refuse(errors.New("it needs an Input"))
	}
	for _, other := range s.plan.steps {
		if other.read != nil && other.read.name == name {
			s.refuse(fmt.Errorf("%v reads that input already; use its Collection again, or ReadNamed for other files", other))
		}
	}
	out, files := newOutlet[T](s), &fileInput[T]{format: input}
	s.read = &read{name: name, input: files, start: func(r *run) { files.push = out.open(r) }}
	return Collection[T]{out}
}

// A fileInput hides the type of a format's records from the job.
type fileInput[T any] struct {
	format mapreduce.Input[T]
	push   func(T) error
}

func (in *fileInput[T]) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(call) error) error {
	var current T
	push := func() error { return in.push(current) }
	return in.format.Read(t, s, func(record T) error {
		current = record
		return yield(push)
	})
}

// inputs are the formats of all that a job reads, by the names of their reads.
type inputs map[string]mapreduce.Input[call]

func (in inputs) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(call) error) error {
	return in[""].Read(t, s, yield)
}

// FlowInputs has the runner pick the format by the join that a file was given for.
func (in inputs) FlowInputs() map[string]mapreduce.Input[call] { return in }
