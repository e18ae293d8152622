package flow

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/recordio"
)

// A collection that a later job needs is stored as a record file of batches, as the result of a step of a sequence.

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
	format := &stored[T]{encoder: newEncoder[T](save, "results, which one job must store for another")}
	Collection[T]{o}.writeMain(save, format)
	return &read{name: o.step.storedName(), input: format, start: func(r *run) { format.push = o.open(r) }}
}

// stored is the format, for writing and for reading.
type stored[T any] struct {
	*encoder[T]
	push func(T) error
}

// Read passes the records on by itself. They are not the user's input, so none is counted as that, or skipped as a bad record.
func (s *stored[T]) Read(t *mapreduce.Task, split *mapreduce.Split, _ func(call) error) error {
	push := func(encoded []byte) error {
		record, err := s.Decode(encoded)
		if err != nil {
			return err
		}
		return s.push(record)
	}
	return mapreduce.ReadRecords().Read(t, split, func(r recordio.Record) error {
		progress(t)
		return batch(r.Data).each(push)
	})
}

func (s *stored[T]) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[T], error) {
	file, err := mapreduce.WriteRecords().NewWriter(t, w)
	return &storedWriter[T]{encoder: s.encoder, task: t, file: file}, err
}

type storedWriter[T any] struct {
	*encoder[T]
	task    *mapreduce.Task
	file    mapreduce.Writer[[]byte]
	pending batch
	records int64
}

func (w *storedWriter[T]) Write(record T) error {
	w.pending = w.pending.add(w.encode(record))
	w.records++
	if len(w.pending) < batchBytes {
		return nil
	}
	return w.flush()
}

func (w *storedWriter[T]) flush() error {
	err := w.file.Write(w.pending)
	w.pending = w.pending[:0]
	return err
}

// Close writes even an empty batch, since the runner warns of an input that has no bytes.
func (w *storedWriter[T]) Close() error {
	w.task.Count("stored_records", w.records)
	return cmp.Or(w.flush(), w.file.Close())
}
