package mapreduce

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/stash"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// maxParts bounds those of one task in one output. It is as many files as a job can read.
	maxParts = 50_000

	// An output has a part open for each memoryPerPart of its memory, within these bounds.
	memoryPerPart              = 16 << 20
	minOpenParts, maxOpenParts = 2, 64
	// The stash gets this share of an output's memory, and so does a writer that it is drained into.
	stashShare = 4
)

// parts writes a task's records to one of the job's outputs. A part is started by its first record.
//
// The first few partitions get a part that stays open. The records of the others wait in a stash,
// which sorts them on disk, and are written at the end. So each partition has one part, and its records
// keep their order. Only a record that the stash cannot copy makes an open part give way to another.
type parts[T any] struct {
	partitioned[T]
	task    *Task
	output  *pb.Output
	memory  int64
	records int64
	started int  // parts
	split   bool // some partition has several
	closed  bool

	trial func(T) error // nil unless the job keeps its bad records, and the format is a checker

	dir     []byte                  // of the record that is being written
	open    map[string]*openPart[T] // by directory
	maxOpen int

	stash   *stash.Stash[T]   // nil until it is needed
	waiting []string          // the directory of each group in the stash; none of them is open
	groups  map[string]uint32 // by directory
}

// A checker is an Output that can tell which records it cannot write, and whose Writer goes on
// after such a record as if it had never come. NewCheck returns nil if that is not so after all.
type checker[T any] interface{ NewCheck() func(T) error }

type openPart[T any] struct {
	file   *task.Part
	writer Writer[T]
	used   int64 // the number of its latest record
}

// newParts takes the output's name in package layout.
func newParts[T any](t *Task, name string, output Output[T]) (p *parts[T], err error) {
	p = &parts[T]{
		partitioned: partitionsOf(output), task: t, output: t.attempt.Output(name), memory: t.outputMemory(),
		open: map[string]*openPart[T]{}, maxOpen: 1, groups: map[string]uint32{},
	}
	if len(p.keys) > 0 {
		p.maxOpen = int(min(max(p.memory/memoryPerPart, minOpenParts), maxOpenParts))
	}
	p.format, _, err = withCompression(p.format, p.output.FormatCompression)
	if format, ok := p.format.(checker[T]); ok && t.attempt.Keeps() {
		p.trial = format.NewCheck()
	}
	if err == nil && t.attempt.MustWrite(p.output) {
		_, err = p.openDir()
	}
	return p, err
}

// outputMemory is what one output takes for the task's. Formats and the stash use a quarter of it each.
func (t *Task) outputMemory() int64 {
	outputs := 0
	for _, output := range t.attempt.Program.Outputs {
		if output.Name != layout.BadRecords { // whose writer holds next to nothing
			outputs++
		}
	}
	return t.attempt.Program.TaskMemoryBytes / int64(max(outputs, 1))
}

// emit is Write for the job's own code, which gets no error back.
func (p *parts[T]) emit(record T) {
	t := p.task
	if t.err != nil || t.refused != nil {
		return
	}
	// Nothing is written yet, so an error or a panic here can be the fault of the input record.
	err := p.locate(record)
	part, tries := p.open[string(p.dir)], p.trial != nil && t.skippable && !t.emitting
	if err == nil && tries && part == nil { // its writer would come too late to tell, or leave an empty part
		err = p.trial(record)
	}
	if err != nil {
		t.refuse(err)
		return
	}
	was := t.emitting // a Writer may write to a side output
	t.emitting = true
	err = p.put(part, record)
	t.emitting = was
	switch {
	case err == nil:
		t.written++
	case tries && p.trial(record) != nil:
		p.records--
		t.refuse(err)
	default:
		t.fail(err)
	}
}

func (p *parts[T]) Write(record T) error {
	if err := p.locate(record); err != nil {
		return err
	}
	return p.put(p.open[string(p.dir)], record)
}

func (p *parts[T]) locate(record T) (err error) {
	p.dir, err = p.appendDir(p.dir[:0], record, p.task)
	return Permanent(err)
}

// put writes a record that has been located. part is that of its partition, if one is open.
func (p *parts[T]) put(part *openPart[T], record T) (err error) {
	if p.closed {
		return errClosedSide
	}
	p.records++
	p.task.attempt.Step()
	if part == nil && len(p.open) == p.maxOpen {
		if stashed, err := p.putAside(record); stashed || err != nil {
			return err
		}
		err = p.makeRoom()
	}
	if part == nil && err == nil {
		part, err = p.openDir()
	}
	if err != nil {
		return err
	}
	part.used = p.records
	return part.writer.Write(record)
}

func (p *parts[T]) putAside(record T) (bool, error) {
	if p.stash == nil {
		p.stash = stash.New[T](p.task.uploader.Scratch(), max(p.memory/stashShare, 1<<20))
	}
	group, known := p.groups[string(p.dir)]
	if !known {
		group = uint32(len(p.waiting))
	}
	stashed, err := p.stash.Add(group, record)
	if known || !stashed || err != nil {
		return stashed, err
	}
	dir := string(p.dir)
	p.groups[dir], p.waiting = group, append(p.waiting, dir)
	if p.started+len(p.waiting) > maxParts {
		return true, Permanent(fmt.Errorf("a task may write %d partitions, and %s is one more; choose keys with fewer values than %s",
			maxParts, dir, strings.Join(p.keys, " and ")))
	}
	return true, nil
}

// makeRoom ends the part that has been idle for longest. The stash has earlier records, so it is written first.
func (p *parts[T]) makeRoom() error {
	if p.started+len(p.waiting) >= maxParts {
		return Permanent(fmt.Errorf("a task may write %d parts, and these records cannot wait on disk, so each change of partition starts one; "+
			"emit them in the order of their partitions", maxParts))
	}
	idle := slices.MinFunc(slices.Collect(maps.Values(p.open)), func(a, b *openPart[T]) int { return cmp.Compare(a.used, b.used) })
	if err := p.end(idle); err != nil {
		return err
	}
	return p.drain()
}

// drain writes a part for each partition in the stash.
func (p *parts[T]) drain() error {
	if len(p.waiting) == 0 {
		return nil
	}
	var part *openPart[T]
	err := p.stash.Drain(func(group uint32, record T) (err error) {
		p.task.attempt.Step()
		if dir := p.waiting[group]; part == nil || part.file.Dir != dir {
			if err := p.end(part); err != nil {
				return err
			}
			if part, err = p.start(dir, p.memory/stashShare); err != nil {
				return err
			}
		}
		if err := part.writer.Write(record); err != nil {
			return fmt.Errorf("in the partition %s: %w", part.file.Dir, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	p.waiting, p.groups = nil, map[string]uint32{}
	return p.end(part)
}

// openDir starts a part that stays open, for the record that is being written.
func (p *parts[T]) openDir() (*openPart[T], error) {
	part, err := p.start(string(p.dir), p.memory/int64(p.maxOpen))
	if err == nil {
		p.open[part.file.Dir] = part
	}
	return part, err
}

func (p *parts[T]) start(dir string, memory int64) (*openPart[T], error) {
	t := p.task
	newPart := t.uploader.NewPart
	if p.output.Name == layout.MainOutput && dir == "" { // the one part that is worth the memory of a stream
		newPart = t.attempt.NewPart
	}
	p.split = p.split || t.attempt.HasPart(p.output, dir)
	file, err := newPart(p.output, dir)
	if err != nil {
		return nil, err
	}
	p.started++
	t.writerMemory = memory
	writer, err := p.format.NewWriter(t, file)
	t.writerMemory = 0
	return &openPart[T]{file: file, writer: writer}, err
}

// end takes nil for no part.
func (p *parts[T]) end(part *openPart[T]) error {
	if part == nil {
		return nil
	}
	delete(p.open, part.file.Dir)
	p.task.attempt.Step()
	if err := p.task.check(part.writer.Close()); err != nil {
		return err
	}
	return part.file.Close()
}

var errClosedSide = Permanent(errors.New("the Writer of a side output wrote to another that had ended; in SideOutputs, list it after the one that writes to it"))

func (p *parts[T]) Close() error {
	p.closed = true
	for _, part := range p.open {
		if err := p.end(part); err != nil {
			return err
		}
	}
	err := p.drain()
	if p.split {
		p.task.Warn("some partitions got several parts from one task, since their records could not wait on disk; " +
			"emit them in the order of their partitions, or merge the parts with 'gfs run compact'")
	}
	return err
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
