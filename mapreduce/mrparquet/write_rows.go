package mrparquet

import (
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/typed"
	"github.com/gfskit/gfskit/mapreduce"
)

// gatherBytes of rows are passed on together, so that each column gets many values at a time.
const gatherBytes = 256 << 10

// Write writes structs, as [Read] reads them, to files like those of [WriteBatches].
// A column has the name of its field, or that in the tag. It is nullable if the field
// is a pointer, a slice or a map, which give a null when they are nil, or is tagged optional.
//
// Options follow the name, as in `parquet:"price,decimal(9,2)"`:
//
//	millis, micros, nanos   the unit of a time.Time, by default micros, or of a time.Duration, by default nanos
//	local                   a time.Time as a clock in its zone shows it, in a timestamp without a zone
//	date                    a time.Time's day in its zone
//	decimal(DIGITS,SCALE)   a decimal. A float is rounded to it. A string, or a type with MarshalText,
//	                        must fit exactly. An integer counts its last digit: 499 is 4.99
//
// A row is copied when it is emitted. A value that does not fit its column fails the job,
// or with [mapreduce.Options.BadRecords] makes a bad record of the one that Map was called for.
func Write[T any](opts WriteOptions) mapreduce.Output[T] {
	return output[T]{opts: opts, newWriter: newRowWriter[T], newCheck: newRowCheck[T]}
}

func newEncoder[T any]() (*typed.Encoder[T], error) {
	row, err := typed.Describe[T](tagKey)
	if err != nil {
		return nil, err
	}
	return row.Encoder()
}

func newRowCheck[T any]() func(T) error {
	rows, err := newEncoder[T]()
	if err != nil {
		return nil // newRowWriter reports it
	}
	return func(row T) error {
		defer rows.Discard()
		return addRow(rows, row)
	}
}

func addRow[T any](rows *typed.Encoder[T], row T) error {
	if err := rows.Add(row); err != nil {
		return mapreduce.Permanent(fmt.Errorf("cannot write Parquet: %w", err))
	}
	return nil
}

type rowWriter[T any] struct {
	task *mapreduce.Task
	rows *typed.Encoder[T]
	file mapreduce.Writer[arrow.Record]
}

func newRowWriter[T any](t *mapreduce.Task, to io.Writer, opts WriteOptions) (mapreduce.Writer[T], error) {
	rows, err := newEncoder[T]()
	if err != nil {
		return nil, mapreduce.Permanent(fmt.Errorf("mrparquet.Write: %w", err))
	}
	w := &rowWriter[T]{task: t, rows: rows}
	if w.file, err = newFile(t, to, w.rows.Schema(), opts); err != nil {
		return nil, err
	}
	return w, nil
}

func (w *rowWriter[T]) Write(row T) error {
	if err := addRow(w.rows, row); err != nil {
		return err
	}
	if w.rows.Size() < gatherBytes {
		return nil
	}
	return w.file.Write(w.rows.Take())
}

func (w *rowWriter[T]) Close() error {
	if err := w.file.Write(w.rows.Take()); err != nil {
		return err
	}
	if warning := w.rows.Warning(); warning != "" && w.task != nil {
		w.task.Warn(warning)
	}
	return w.file.Close()
}
