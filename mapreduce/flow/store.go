package flow

import (
	"encoding/binary"
	"fmt"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/recordio"
)

// A result is what a job stores for later ones: record files of batches, as the result of a step
// of a sequence. It may hold several collections, so each record starts with the number of its own.
type result struct {
	job int // from 1
	saver
	loader
}

// name is that of the join or side file as which later jobs get it.
func (r *result) name() string { return fmt.Sprint("the result of job ", r.job) }

// stored says where a collection is.
type stored struct {
	result *result
	read   *read
}

// store adds the steps that write the collections as the result of a job, and returns them.
func store(job int, collections []*step) (saves []*step) {
	r := &result{job: job, loader: make(loader, len(collections))}
	for i, s := range collections {
		save := s.sibling()
		save.write, s.plan.steps = &write{job: r.saver.job, result: r}, append(s.plan.steps, save)
		number := binary.AppendUvarint(nil, uint64(i))
		load := s.out.store(save, &r.saver, number)
		s.stored = &stored{r, &read{name: r.name(), input: r.loader, start: func(run *run) { r.loader[i] = load(run) }}}
		saves = append(saves, save)
	}
	return saves
}

func (*outlet[T]) encodable() bool {
	_, err := codec.New[T]()
	return err == nil
}

func (o *outlet[T]) store(save *step, to *saver, number []byte) func(*run) func([]byte) error {
	records := newRecordEncoder[T](save, "results, which one job must store for another")
	send(Collection[T]{o}, save, func(record T) { to.add(number, records.encode(record)) })
	return func(r *run) func([]byte) error {
		push := o.open(r)
		return func(encoded []byte) error { return records.pass(encoded, push) }
	}
}

// storedBytes is the counter of what savers write.
const storedBytes = "stored_bytes"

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

func (s *saver) add(number, record []byte) {
	s.pending = s.pending.add(number, record)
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
	s.task.Count(storedBytes, int64(len(s.pending)))
	for first, rest := true, s.pending; first || len(rest) > 0; first = false {
		size := rest.prefix(batchBytes)
		s.emit(rest[:size])
		rest = rest[size:]
	}
	s.pending, s.settled = s.pending[:0], 0
}

// A loader is the Input of a result. It has the function that takes the records of each collection, or nil if the job needs none of them.
type loader []func([]byte) error

// Read passes the records on by itself. They are not the user's input, so none is counted as that, or skipped as a bad record.
func (l loader) Read(t *mapreduce.Task, split *mapreduce.Split, _ func(call) error) error {
	progress := progress{task: t}
	push := func(numbered []byte) error {
		progress.step()
		number, record := cutNumber(numbered)
		if l[number] == nil {
			return nil
		}
		return l[number](record)
	}
	return mapreduce.ReadRecords().Read(t, split, func(r recordio.Record) error { return batch(r.Data).each(push) })
}

func cutNumber(numbered []byte) (number uint64, record []byte) {
	number, size := binary.Uvarint(numbered)
	return number, numbered[size:]
}
