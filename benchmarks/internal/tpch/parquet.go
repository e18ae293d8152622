package tpch

import (
	"errors"
	"io"
	"iter"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// groupRows is the size of DuckDB's row groups.
const groupRows = 122_880

// A Table says how rows of one type lie in a Parquet file.
type Table[Row any] struct {
	name    string
	columns []column[Row]
}

type column[Row any] struct {
	name       string
	logical    schema.LogicalType
	physical   parquet.Type
	dictionary bool
	write      func(to file.ColumnChunkWriter, rows []Row) error
}

const plain, dictionary = false, true

var (
	integer = schema.NewIntLogicalType(64, true)
	decimal = schema.NewDecimalLogicalType(15, 2)
)

func numbers[Row any](name string, logical schema.LogicalType, dictionary bool, of func(*Row) int64) column[Row] {
	return column[Row]{name, logical, parquet.Types.Int64, dictionary, writing(of)}
}

func dates[Row any](name string, of func(*Row) Day) column[Row] {
	write := writing(func(row *Row) int32 { return int32(of(row)) })
	return column[Row]{name, schema.DateLogicalType{}, parquet.Types.Int32, dictionary, write}
}

func texts[Row any](name string, dictionary bool, of func(*Row) string) column[Row] {
	write := writing(func(row *Row) parquet.ByteArray { return parquet.ByteArray(of(row)) })
	return column[Row]{name, schema.StringLogicalType{}, parquet.Types.ByteArray, dictionary, write}
}

func writing[Row, T any](of func(*Row) T) func(file.ColumnChunkWriter, []Row) error {
	type typed interface {
		WriteBatch(values []T, defs, reps []int16) (int64, error)
	}
	return func(to file.ColumnChunkWriter, rows []Row) error {
		values, defs := make([]T, len(rows)), make([]int16, len(rows))
		for i := range rows {
			values[i], defs[i] = of(&rows[i]), 1
		}
		_, err := to.(typed).WriteBatch(values, defs, nil)
		return errors.Join(err, to.Close())
	}
}

// Write lays the table out as DuckDB does: optional columns, decimals in 64 bits, snappy, one page
// for each chunk, and dictionaries for the same columns. The writer is Arrow's, and shares no code with our reader.
func (t Table[Row]) Write(w io.Writer, rows iter.Seq[Row]) error {
	out, err := t.start(w)
	if err != nil {
		return err
	}
	var group []Row
	for row := range rows {
		if len(group) == groupRows {
			if err := t.writeGroup(out, group); err != nil {
				return err
			}
			group = group[:0]
		}
		group = append(group, row)
	}
	if err := t.writeGroup(out, group); err != nil {
		return err
	}
	return out.Close()
}

func (t Table[Row]) start(w io.Writer) (*file.Writer, error) {
	options := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDataPageSize(100 << 20)}
	var fields schema.FieldList
	for _, c := range t.columns {
		field, err := schema.NewPrimitiveNodeLogical(c.name, parquet.Repetitions.Optional, c.logical, c.physical, 0, -1)
		if err != nil {
			return nil, err
		}
		fields, options = append(fields, field), append(options, parquet.WithDictionaryFor(c.name, c.dictionary))
	}
	root, err := schema.NewGroupNode(t.name, parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return nil, err
	}
	return file.NewParquetWriter(w, root, file.WithWriterProps(parquet.NewWriterProperties(options...))), nil
}

func (t Table[Row]) writeGroup(out *file.Writer, rows []Row) error {
	group := out.AppendRowGroup()
	for _, c := range t.columns {
		to, err := group.NextColumn()
		if err != nil {
			return err
		}
		if err := c.write(to, rows); err != nil {
			return err
		}
	}
	return group.Close()
}
