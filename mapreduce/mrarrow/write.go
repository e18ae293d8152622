package mrarrow

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

// WriteBatches writes Arrow IPC files: each part is one, and so is a local output.
//
// A batch must have the schema, and be one that [arrowio.Encode] accepts. It is
// copied when it is emitted. The schema cannot have dictionaries, since a file
// allows one for each field, and tasks would differ over it.
func WriteBatches(schema *arrow.Schema) mapreduce.Output[arrow.Record] { return output{schema} }

type output struct{ schema *arrow.Schema }

func (o output) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[arrow.Record], error) {
	file, err := o.create(w)
	return writer{file, o.schema}, err
}

func (o output) create(w io.Writer) (*ipc.FileWriter, error) {
	if o.schema == nil {
		return nil, mapreduce.Permanent(errors.New("mrarrow.WriteBatches needs a schema"))
	}
	if i := slices.IndexFunc(o.schema.Fields(), hasDictionary); i >= 0 {
		return nil, mapreduce.Permanent(fmt.Errorf("the field %q cannot be written with a dictionary; give it the type of its values", o.schema.Field(i).Name))
	}
	return ipc.NewFileWriter(&teller{w: w}, ipc.WithSchema(o.schema), ipc.WithAllocator(memory.NewGoAllocator()))
}

func hasDictionary(field arrow.Field) bool {
	switch t := field.Type.(type) {
	case arrow.ExtensionType:
		return hasDictionary(arrow.Field{Type: t.StorageType()})
	case arrow.NestedType:
		return slices.ContainsFunc(t.Fields(), hasDictionary)
	}
	return field.Type.ID() == arrow.DICTIONARY
}

func (o output) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	joined, err := o.create(w)
	if err != nil {
		return err
	}
	for part, err := range parts {
		if err == nil {
			err = copyBatches(joined, part)
		}
		if err != nil {
			return err
		}
	}
	return joined.Close()
}

func copyBatches(to *ipc.FileWriter, part *io.SectionReader) error {
	f, err := openFile(part)
	if err != nil {
		return err
	}
	for _, b := range f.batches {
		batch, err := f.batch(b)
		if err == nil {
			err = to.Write(batch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type writer struct {
	*ipc.FileWriter
	schema *arrow.Schema
}

func (w writer) Write(batch arrow.Record) error {
	// There and back, which checks the batch, and rebases the offsets of a slice that Arrow's writer would get wrong.
	record, err := arrowio.Encode(batch)
	if err == nil {
		batch, err = arrowio.Decode(record, memory.NewGoAllocator())
	}
	if err == nil && !batch.Schema().Equal(w.schema) {
		err = fmt.Errorf("%w: a batch has the fields %v, but the output has %v", arrowio.ErrSchema, batch.Schema().Fields(), w.schema.Fields())
	}
	if err != nil {
		return mapreduce.Permanent(err)
	}
	return w.FileWriter.Write(batch)
}

// A teller is a stream that knows its position, which is all that Arrow's writer seeks for.
type teller struct {
	w  io.Writer
	at int64
}

func (t *teller) Write(p []byte) (int, error) {
	n, err := t.w.Write(p)
	t.at += int64(n)
	return n, err
}

func (t *teller) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return t.at, nil
}
