package sink

import (
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/rowarrow"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

const (
	// Rows are gathered up to this size. Parquet's writer makes its own row groups, but Arrow's keeps the batches.
	parquetBatchBytes, arrowBatchBytes = 256 << 10, 2 << 20
	// batchShare of a writer's memory is the most, since a task may have many partitions open.
	batchShare = 16
)

// batchFiles is what the Outputs of packages mrarrow and mrparquet have in common, beside NewWriter.
type batchFiles interface {
	mapreduce.Concatenator
	Extension() string
	FitsBeside(part *io.SectionReader) error
}

// A columnarOutput gathers rows into batches for another Output.
type columnarOutput struct {
	batchFiles
	batches    mapreduce.Output[arrow.Record]
	schema     value.Schema
	batchBytes int64
	from       value.Schema // of the rows, if they have another shape than the schema
}

// NewForTable is [New] for Parquet or Arrow whose columns are not quite those of the rows. Columns and members are found by
// their names: those that the rows lack are null, and any others are left out. It also returns the columns as readers will find them.
func NewForTable(name Name, rows, columns value.Schema) (mapreduce.Output[value.Row], value.Schema, error) {
	output, err := newReshaping(name, rows, columns)
	if err != nil {
		return nil, nil, err
	}
	batches, err := rowarrow.NewBuilder(columns)
	if err != nil {
		return nil, nil, err
	}
	return output, rowarrow.SchemaOf(batches.Schema()), nil
}

func newColumnar(name Name, schema value.Schema) (mapreduce.Output[value.Row], error) {
	return newReshaping(name, nil, schema)
}

func newReshaping(name Name, from, schema value.Schema) (mapreduce.Output[value.Row], error) {
	if len(schema) == 0 {
		return nil, fmt.Errorf("the result has no columns, and %s needs one; if the input is empty, give its columns with --schema", name)
	}
	if err := checkNames(name, schema); err != nil {
		return nil, err
	}
	rows, err := rowarrow.NewBuilder(schema)
	if err != nil {
		return nil, err
	}
	var output mapreduce.Output[value.Row] = columnarOutput{schema: schema, batchBytes: arrowBatchBytes, from: from}.to(mrarrow.WriteBatches(rows.Schema()))
	if name == Parquet {
		output = parquetOutput{columnarOutput{schema: schema, batchBytes: parquetBatchBytes, from: from}.to(mrparquet.WriteBatches(rows.Schema()))}
	}
	// An empty file shows, before any task runs, whether the format takes the schema.
	w, err := output.NewWriter(nil, io.Discard)
	if err != nil {
		return nil, err
	}
	return output, w.Close()
}

func (o columnarOutput) to(batches mapreduce.Output[arrow.Record]) columnarOutput {
	o.batchFiles, o.batches = batches.(batchFiles), batches
	return o
}

func (o columnarOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[value.Row], error) {
	rows, err := rowarrow.NewBuilder(o.schema)
	if err != nil {
		return nil, err
	}
	limit := o.batchBytes
	if t != nil {
		limit = min(limit, t.Memory()/batchShare)
	}
	file, err := o.batches.NewWriter(t, w)
	return &batcher{rows, o.adder(rows), file, int(limit)}, err
}

func (o columnarOutput) NewCheck() func(value.Row) error {
	rows, err := rowarrow.NewBuilder(o.schema)
	if err != nil {
		return nil // NewWriter reports it
	}
	add := o.adder(rows)
	return func(row value.Row) error {
		defer rows.Reset()
		return add(row)
	}
}

func (o columnarOutput) adder(rows *rowarrow.Builder) func(value.Row) error {
	remedy := "--schema can give the input another type"
	var reshape func(dst, row []value.Value) []value.Value
	var scratch value.Row
	if o.from != nil {
		reshape, remedy = memberReshaper(o.from, o.schema), "a table's column keeps its type, so round the value, or give the column another name"
	}
	return func(row value.Row) error {
		if reshape != nil {
			scratch = reshape(scratch[:0], row)
			row = scratch
		}
		if err := rows.Add(row); err != nil {
			return mapreduce.Permanent(fmt.Errorf("in the output, %w; %s", err, remedy))
		}
		return nil
	}
}

// A parquetOutput has --compression choose the codec of its pages.
type parquetOutput struct{ columnarOutput }

func (o parquetOutput) Compressed(name string) (mapreduce.Output[value.Row], error) {
	batches, err := o.batches.(mapreduce.Compressor[arrow.Record]).Compressed(name)
	if err != nil {
		return nil, err
	}
	return parquetOutput{o.to(batches)}, nil
}

type batcher struct {
	rows  *rowarrow.Builder
	add   func(value.Row) error
	file  mapreduce.Writer[arrow.Record]
	limit int
}

func (b *batcher) Write(row value.Row) error {
	if err := b.add(row); err != nil || b.rows.Size() < b.limit {
		return err
	}
	return b.file.Write(b.rows.Take())
}

func (b *batcher) Close() error {
	if b.rows.Len() > 0 {
		if err := b.file.Write(b.rows.Take()); err != nil {
			return err
		}
	}
	return b.file.Close()
}
