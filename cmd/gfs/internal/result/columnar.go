package result

import (
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

const batchBytes, cellOverhead = 2 << 20, 8

func (s Spec) columnar(t shape) mapreduce.Output[string] {
	fields := make([]arrow.Field, len(t.columns))
	for i, name := range t.columns {
		fields[i] = arrow.Field{Name: name, Type: arrow.BinaryTypes.String}
		if t.raw {
			fields[i].Type = arrow.BinaryTypes.Binary
		}
	}
	if t.counted {
		fields[len(fields)-1].Type = arrow.PrimitiveTypes.Int64
	}
	schema := arrow.NewSchema(fields, nil)
	files := mrarrow.WriteBatches(schema)
	if s.Name == Parquet {
		files = mrparquet.WriteBatchesWith(schema, s.Pages)
	}
	return rowOutput{files.(mapreduce.Concatenator), s.Name, t, func(task *mapreduce.Task, w io.Writer) (mapreduce.Writer[[]string], error) {
		file, err := files.NewWriter(task, w)
		return &batcher{file: file, rows: array.NewRecordBuilder(memory.NewGoAllocator(), schema)}, err
	}}
}

type batcher struct {
	file mapreduce.Writer[arrow.Record]
	rows *array.RecordBuilder
	size int
}

func (b *batcher) Write(cells []string) error {
	for i, cell := range cells {
		switch column := b.rows.Field(i).(type) {
		case *array.StringBuilder:
			column.Append(cell)
		case *array.BinaryBuilder:
			column.AppendString(cell)
		case *array.Int64Builder:
			n, err := strconv.ParseInt(cell, 10, 64)
			if err != nil {
				return mapreduce.Permanent(err)
			}
			column.Append(n)
		}
		b.size += len(cell) + cellOverhead
	}
	if b.size < batchBytes {
		return nil
	}
	return b.flush()
}

func (b *batcher) flush() error {
	b.size = 0
	return b.file.Write(b.rows.NewRecord())
}

func (b *batcher) Close() error {
	if b.size > 0 {
		if err := b.flush(); err != nil {
			return err
		}
	}
	return b.file.Close()
}
