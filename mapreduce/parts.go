package mapreduce

import (
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// parts writes a task's records to one of the job's outputs. A part is started by its first record.
type parts[T any] struct {
	task   *Task
	output *pb.Output
	format Output[T]

	part   *task.Part
	writer Writer[T]
}

// newParts takes the output's name in package layout.
func newParts[T any](t *Task, name string, format Output[T]) (*parts[T], error) {
	output := t.attempt.Output(name)
	format, _, err := withCompression(format, output.FormatCompression)
	if err != nil {
		return nil, err
	}
	p := &parts[T]{task: t, output: output, format: format}
	if t.attempt.MustWrite(output) {
		return p, p.open()
	}
	return p, nil
}

func (p *parts[T]) open() (err error) {
	if p.part, err = p.task.attempt.NewPart(p.output, ""); err != nil {
		return err
	}
	p.writer, err = p.format.NewWriter(p.task, p.part)
	return err
}

func (p *parts[T]) Write(record T) error {
	if p.writer == nil {
		if err := p.open(); err != nil {
			return err
		}
	}
	p.task.attempt.Step()
	return p.writer.Write(record)
}

func (p *parts[T]) Close() error {
	if p.writer == nil {
		return nil
	}
	if err := p.task.check(p.writer.Close()); err != nil {
		return err
	}
	return p.part.Close()
}

// writeOutput makes the task's share of the main output of the records that produce yields.
func writeOutput[T any](t *Task, format Output[T], produce func(t *Task, yield func(T) error) error) error {
	parts, err := newParts(t, layout.MainOutput, format)
	if err != nil {
		return err
	}
	var written int64
	err = produce(t, func(record T) error {
		written++
		return parts.Write(record)
	})
	if err != nil {
		return err // not t.err, which does not say whose run was damaged
	}
	t.Count("output_records", written)
	return parts.Close()
}
