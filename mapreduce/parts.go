package mapreduce

import (
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// parts writes a task's records to one of the job's outputs. A part is started by its first record.
type parts[T any] struct {
	partitioned[T]
	task    *Task
	output  *pb.Output
	records int64

	open map[string]*openPart[T] // by directory
	dir  []byte                  // of the record that is being written
}

type openPart[T any] struct {
	file   *task.Part
	writer Writer[T]
}

// newParts takes the output's name in package layout.
func newParts[T any](t *Task, name string, output Output[T]) (p *parts[T], err error) {
	p = &parts[T]{partitioned: partitionsOf(output), task: t, output: t.attempt.Output(name), open: map[string]*openPart[T]{}}
	p.format, _, err = withCompression(p.format, p.output.FormatCompression)
	if err == nil && t.attempt.MustWrite(p.output) {
		_, err = p.start("")
	}
	return p, err
}

func (p *parts[T]) start(dir string) (*openPart[T], error) {
	file, err := p.task.attempt.NewPart(p.output, dir)
	if err != nil {
		return nil, err
	}
	writer, err := p.format.NewWriter(p.task, file)
	if err != nil {
		return nil, err
	}
	p.open[dir] = &openPart[T]{file, writer}
	return p.open[dir], nil
}

// emit is Write for the job's own code, which gets no error back.
func (p *parts[T]) emit(record T) {
	t := p.task
	if t.err != nil || t.refused != nil {
		return
	}
	// Nothing is written yet, so an error or a panic here can be the fault of the input record.
	if err := p.locate(record); err != nil {
		t.refuse(err)
		return
	}
	was := t.emitting // a Writer may write to a side output
	t.written++
	t.emitting = true
	t.fail(p.put(record))
	t.emitting = was
}

func (p *parts[T]) Write(record T) error {
	if err := p.locate(record); err != nil {
		return err
	}
	return p.put(record)
}

func (p *parts[T]) locate(record T) (err error) {
	p.dir, err = p.appendDir(p.dir[:0], record)
	return Permanent(err)
}

func (p *parts[T]) put(record T) (err error) {
	p.records++
	p.task.attempt.Step()
	part := p.open[string(p.dir)]
	if part == nil {
		if part, err = p.start(string(p.dir)); err != nil {
			return err
		}
	}
	return part.writer.Write(record)
}

func (p *parts[T]) Close() error {
	for _, part := range p.open {
		if err := p.task.check(part.writer.Close()); err != nil {
			return err
		}
		if err := part.file.Close(); err != nil {
			return err
		}
	}
	return nil
}

// writeOutput makes the task's share of the main output of the records that produce writes.
func writeOutput[T any](t *Task, output Output[T], produce func(*parts[T]) error) error {
	parts, err := newParts(t, layout.MainOutput, output)
	if err != nil {
		return err
	}
	if err := produce(parts); err != nil {
		return err // not t.err, which does not say whose run was damaged
	}
	t.Count("output_records", parts.records)
	return parts.Close()
}
