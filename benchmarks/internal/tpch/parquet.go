package tpch

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// GroupRows is the size of DuckDB's row groups.
const GroupRows = 122_880

type column struct {
	name       string
	logical    schema.LogicalType
	physical   parquet.Type
	dictionary bool
	write      func(to file.ColumnChunkWriter, items []Item) error
}

const plain, dictionary = false, true

var (
	integer = schema.NewIntLogicalType(64, true)
	decimal = schema.NewDecimalLogicalType(15, 2)

	columns = []column{
		numbers("l_orderkey", integer, plain, func(i *Item) int64 { return i.Order }),
		numbers("l_partkey", integer, plain, func(i *Item) int64 { return i.Part }),
		numbers("l_suppkey", integer, dictionary, func(i *Item) int64 { return i.Supplier }),
		numbers("l_linenumber", integer, dictionary, func(i *Item) int64 { return i.Line }),
		numbers("l_quantity", decimal, dictionary, func(i *Item) int64 { return i.Quantity }),
		numbers("l_extendedprice", decimal, plain, func(i *Item) int64 { return i.Price }),
		numbers("l_discount", decimal, dictionary, func(i *Item) int64 { return i.Discount }),
		numbers("l_tax", decimal, dictionary, func(i *Item) int64 { return i.Tax }),
		texts("l_returnflag", dictionary, func(i *Item) string { return i.ReturnFlag }),
		texts("l_linestatus", dictionary, func(i *Item) string { return i.LineStatus }),
		dates("l_shipdate", func(i *Item) Day { return i.Shipped }),
		dates("l_commitdate", func(i *Item) Day { return i.Committed }),
		dates("l_receiptdate", func(i *Item) Day { return i.Received }),
		texts("l_shipinstruct", dictionary, func(i *Item) string { return i.Instructions }),
		texts("l_shipmode", dictionary, func(i *Item) string { return i.ShippingMethod }),
		texts("l_comment", plain, func(i *Item) string { return i.Comment }),
	}
)

func numbers(name string, logical schema.LogicalType, dictionary bool, of func(*Item) int64) column {
	return column{name, logical, parquet.Types.Int64, dictionary, writing(of)}
}

func dates(name string, of func(*Item) Day) column {
	return column{name, schema.DateLogicalType{}, parquet.Types.Int32, dictionary, writing(func(i *Item) int32 { return int32(of(i)) })}
}

func texts(name string, dictionary bool, of func(*Item) string) column {
	write := writing(func(i *Item) parquet.ByteArray { return parquet.ByteArray(of(i)) })
	return column{name, schema.StringLogicalType{}, parquet.Types.ByteArray, dictionary, write}
}

func writing[T any](of func(*Item) T) func(file.ColumnChunkWriter, []Item) error {
	type typed interface {
		WriteBatch(values []T, defs, reps []int16) (int64, error)
	}
	return func(to file.ColumnChunkWriter, items []Item) error {
		values, defs := make([]T, len(items)), make([]int16, len(items))
		for i := range items {
			values[i], defs[i] = of(&items[i]), 1
		}
		_, err := to.(typed).WriteBatch(values, defs, nil)
		return errors.Join(err, to.Close())
	}
}

// A Writer lays lineitem out as DuckDB does: optional columns, decimals in 64 bits, snappy, one page
// for each chunk, and dictionaries for the same columns. It is Arrow's, and shares no code with our reader.
type Writer struct{ file *file.Writer }

// NewWriter starts a Parquet file.
func NewWriter(w io.Writer) (*Writer, error) {
	options := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDataPageSize(100 << 20)}
	var fields schema.FieldList
	for _, c := range columns {
		field, err := schema.NewPrimitiveNodeLogical(c.name, parquet.Repetitions.Optional, c.logical, c.physical, 0, -1)
		if err != nil {
			return nil, err
		}
		fields, options = append(fields, field), append(options, parquet.WithDictionaryFor(c.name, c.dictionary))
	}
	root, err := schema.NewGroupNode("lineitem", parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return nil, err
	}
	return &Writer{file.NewParquetWriter(w, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))}, nil
}

// WriteGroup writes a row group.
func (w *Writer) WriteGroup(items []Item) error {
	group := w.file.AppendRowGroup()
	for _, c := range columns {
		to, err := group.NextColumn()
		if err != nil {
			return err
		}
		if err := c.write(to, items); err != nil {
			return err
		}
	}
	return group.Close()
}

// Close writes the footer.
func (w *Writer) Close() error { return w.file.Close() }
