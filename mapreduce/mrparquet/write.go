package mrparquet

import (
	"errors"
	"io"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// WriteBatches writes Parquet files with snappy pages: each part is one, and so is a
// local output. Whatever the batches' sizes, a row group has 1,048,576 rows or about 32 MiB of values.
//
// A batch must have the schema's names and types, and is copied when it is emitted. The
// types are those that [ReadBatches] gives, and large strings and binaries. A string must be UTF-8.
func WriteBatches(schema *arrow.Schema) mapreduce.Output[arrow.Record] { return output{schema} }

type output struct{ schema *arrow.Schema }

func (o output) NewWriter(_ *mapreduce.Task, to io.Writer) (mapreduce.Writer[arrow.Record], error) {
	if o.schema == nil || o.schema.NumFields() == 0 {
		return nil, mapreduce.Permanent(errors.New("mrparquet.WriteBatches needs a schema with fields"))
	}
	w, err := parquet.NewWriter(to, o.schema)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (output) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	return parquet.Concat(w, parts)
}
