package flow

import (
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/recordio"
)

// A collection that a later job needs is stored as record files of batches, as the result of a step of a sequence.

// storedName is that of the join or side file as which later jobs get the step's records. No user's name has a space.
func (s *step) storedName() string { return fmt.Sprint("flow step ", slices.Index(s.plan.steps, s)+1) }

// store makes the step the end of a job.
func (s *step) store() {
	if s.save == nil {
		s.save = s.sibling()
		s.load = s.out.store(s.save)
	}
}

func (*outlet[T]) encodable() bool {
	_, err := codec.New[T]()
	return err == nil
}

func (o *outlet[T]) store(save *step) *read {
	records := newEncoder[T](save, "results, which one job must store for another")
	saver := new(saver)
	save.write, save.plan.steps = &write{job: saver.job}, append(save.plan.steps, save)
	send(Collection[T]{o}, save, func(record T) { saver.add(records.encode(record)) })

	loader := &loader[T]{encoder: records}
	return &read{name: o.step.storedName(), input: loader, start: func(r *run) { loader.push = o.open(r) }}
}

// heldBackShare of a task's memory is the most that a saver keeps of what one record of the input gives.
const heldBackShare = 8

// A saver writes batches. Like a shuffle, it takes back what a record gave if a step then fails on that record.
type saver struct {
	task    *mapreduce.Task
	emit    func([]byte)
	pending batch
	settled int  // the bytes of pending that are there to stay
	holding bool // a record of the input is being passed on
}

func (s *saver) job(last stage) mapreduce.Program {
	return &mapreduce.MapJob[call, []byte]{
		Input: last.input, Output: mapreduce.WriteRecords(),
		MapSetup: func(t *mapreduce.Task, emit func([]byte)) error {
			s.task, s.emit = t, emit
			return last.start(t)
		},
		Map: func(_ *mapreduce.Task, push call, _ func([]byte)) error { return s.hold(push) },
		// Even an empty batch is written, since the runner warns of an input that has no bytes.
		MapCleanup: func(*mapreduce.Task, func([]byte)) error {
			s.flush()
			return nil
		},
	}
}

func (s *saver) hold(push call) error {
	s.holding = true
	defer func() { s.pending, s.holding = s.pending[:s.settled], false }() // also after a panic
	err := push()
	if err == nil {
		s.settle()
	}
	return err
}

func (s *saver) add(record []byte) {
	s.pending = s.pending.add(record)
	if !s.holding || int64(len(s.pending)) > s.task.Memory()/heldBackShare {
		s.settle()
	}
}

func (s *saver) settle() {
	s.settled = len(s.pending)
	if s.settled >= batchBytes {
		s.flush()
	}
}

// flush writes what is pending in batches of the usual size, since a record file's records are bounded.
func (s *saver) flush() {
	s.task.Count("stored_bytes", int64(len(s.pending)))
	for first, rest := true, s.pending; first || len(rest) > 0; first = false {
		size := rest.prefix(batchBytes)
		s.emit(rest[:size])
		rest = rest[size:]
	}
	s.pending, s.settled = s.pending[:0], 0
}

// A loader is the Input of a stored collection.
type loader[T any] struct {
	*encoder[T]
	push func(T) error
}

// Read passes the records on by itself. They are not the user's input, so none is counted as that, or skipped as a bad record.
func (l *loader[T]) Read(t *mapreduce.Task, split *mapreduce.Split, _ func(call) error) error {
	push := func(encoded []byte) error {
		record, err := l.Decode(encoded)
		if err != nil {
			return err
		}
		return l.push(record)
	}
	return mapreduce.ReadRecords().Read(t, split, func(r recordio.Record) error {
		progress(t)
		return batch(r.Data).each(push)
	})
}
