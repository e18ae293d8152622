package mrparquet

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/typed"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/rowgroups"
)

const tagKey = "parquet"

// Read reads each row of Parquet files as a struct, and fetches only that struct's
// columns. Tasks share a file as for [ReadBatches].
//
// Exported fields are found by name, or by the tag `parquet:"name"`, whatever the letter
// case, spaces and punctuation. So are the columns of opts.Where, which compare a field's
// value where there is one. With `parquet:"name,optional"` the column may be absent or null, which
// leaves the field zero, and `parquet:"-"` leaves a field out.
// A directory called name=value gives a column that the file lacks.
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
	file, err := rowgroups.Open(s)
	if file == nil {
		return err
	}
	if file.Schema().NumFields() == 0 { // as pandas saves an empty frame
		return nil
	}
	stored, err := file.Meanings(file.Schema(), in.row.HasDurations())
	if err != nil {
		return err
	}
	request, err := in.request(stored, s.File)
	if err != nil {
		return mapreduce.Permanent(err)
	}
	kept := rowgroups.NewKeeper(t, s)
	defer kept.Close()
	request.AtBatch = kept.AtBatch
	yield = rowgroups.KeepingRows(kept, yield)
	var decoder *typed.Decoder[T] // the batches of a file have one schema
	return rowgroups.Read(t, s, file, request, func(batch arrow.Record) (err error) {
		if decoder == nil {
			if decoder, err = in.decoder(file, batch.Schema()); err != nil {
				return mapreduce.Permanent(err)
			}
		}
		return decoder.Decode(batch, yield, kept.Bad)
	})
}

func (in rowInput[T]) decoder(file *parquet.File, batches *arrow.Schema) (*typed.Decoder[T], error) {
	meant, err := file.Meanings(batches, in.row.HasDurations())
	if err != nil {
		return nil, err
	}
	return in.row.Decoder(meant)
}
