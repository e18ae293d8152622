package mrarrow

import (
	"errors"
	"io"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/mapreduce"
)

// WriteBatches writes Arrow IPC files: each part is one, and so is a local output.
//
// A batch must have the schema, and be one that arrowio.Encode accepts. It is
// copied when it is emitted. The schema cannot have dictionaries, since a file
// allows one for each field, and tasks would differ over it.
func WriteBatches(schema *arrow.Schema) mapreduce.Output[arrow.Record] { return output{schema} }

type output struct{ schema *arrow.Schema }

func (output) Extension() string { return ".arrow" }

func (o output) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[arrow.Record], error) {
	return o.create(w)
}

func (o output) create(w io.Writer) (*arrowipc.FileWriter, error) {
	if o.schema == nil {
		return nil, mapreduce.Permanent(errors.New("mrarrow.WriteBatches needs a schema"))
	}
	return arrowipc.NewFileWriter(w, o.schema)
}

func (o output) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	joined, err := o.create(w)
	if err != nil {
		return err
	}
	for part, err := range parts {
		if err == nil {
			err = joined.Append(part)
		}
		if err != nil {
			return err
		}
	}
	return joined.Close()
}

// FitsBeside refuses to add to a table whose part has another type for one of the columns. Columns may come and go.
func (o output) FitsBeside(part *io.SectionReader) error {
	if o.schema == nil {
		return nil // NewWriter reports it
	}
	ours, err := arrowipc.StoredSchema(o.schema)
	if err != nil {
		return err
	}
	theirs, err := arrowipc.FileSchema(part)
	if err != nil {
		return err
	}
	return arrowdata.SameTypes(theirs, ours)
}
