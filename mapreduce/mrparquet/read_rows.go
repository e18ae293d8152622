package mrparquet

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/typed"
	"github.com/gfskit/gfskit/mapreduce"
)

const tagKey = "parquet"

// Read reads each row of Parquet files as a struct, and fetches only that struct's
// columns. Tasks share a file as for [ReadBatches].
//
// Exported fields are found by name, or by the tag `parquet:"name"`, whatever the letter
// case, spaces and punctuation. So are the columns of opts.Where. With `parquet:"name,optional"`
// the column may be absent or null, which leaves the field zero, and `parquet:"-"` leaves a field
// out. A directory called name=value gives a column that the file lacks.
//
// Fields are bools, numbers, strings, bytes, [time.Time], [time.Duration], types with
// UnmarshalText, and pointers, slices, arrays, maps and structs of those. A null makes a
// pointer, a slice or a map nil. Times are in UTC. A decimal keeps every digit in a string,
// in a type with UnmarshalText such as big.Rat, or in an integer tagged as for [Write].
//
// Each file may have its own types. A value that its field cannot hold is a bad record,
// and a column of which no value would fit is an error.
//
// Map may keep a row. Neighbouring rows share memory, so a Map that keeps a few strings
// of many should clone them.
func Read[T any](opts ReadOptions) mapreduce.Input[T] {
	row, err := typed.Describe[T](tagKey)
	if err == nil && opts.Columns != nil {
		err = errors.New("the struct says which columns are read, so leave out ReadOptions.Columns")
	}
	if err != nil {
		err = mapreduce.Permanent(fmt.Errorf("mrparquet.Read: %w", err))
	}
	return rowInput[T]{row, opts, err}
}

type rowInput[T any] struct {
	row  typed.Row[T]
	opts ReadOptions
	err  error
}

func (in rowInput[T]) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(T) error) error {
	if in.err != nil {
		return in.err
	}
	file, err := open(s)
	if file == nil {
		return err
	}
	stored := file.Schema()
	if stored.NumFields() == 0 { // as pandas saves an empty frame
		return nil
	}
	request, err := in.request(stored, s.File)
	if err != nil {
		return mapreduce.Permanent(err)
	}
	var durations parquet.Durations
	if in.row.HasDurations() {
		if durations, err = file.Durations(); err != nil {
			return err
		}
	}
	rows := rowCounter{file: file, filtered: len(request.Where) > 0}
	bad := func(i int, cause error) error { return s.BadRecord(fmt.Errorf("%s: %w", rows.name(i), cause)) }
	var decoder *typed.Decoder[T] // the batches of a file have one schema
	return readSplit(t, s, file, request, func(batch arrow.Record) (err error) {
		if decoder == nil {
			if decoder, err = in.row.Decoder(durations.Mark(batch.Schema())); err != nil {
				return mapreduce.Permanent(err)
			}
		}
		rows.next(t.Position().Offset, batch.NumRows())
		return decoder.Decode(batch, yield, bad)
	})
}

// A rowCounter knows where in a file the current batch lies.
type rowCounter struct {
	file     *parquet.File
	filtered bool
	group    int64 // its offset
	// The batch's rows, among those of its group that were read.
	start, end int64
}

func (c *rowCounter) next(group, rows int64) {
	if group != c.group {
		c.group, c.end = group, 0
	}
	c.start, c.end = c.end, c.end+rows
}

// name counts from 1.
func (c *rowCounter) name(i int) string {
	before, row := c.file.RowsBefore(c.group), c.start+int64(i)+1
	if c.filtered {
		return fmt.Sprintf("row %d of those that meet the conditions from row %d on", row, before+1)
	}
	return fmt.Sprintf("row %d", before+row)
}
