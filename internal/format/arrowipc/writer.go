package arrowipc

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// A FileWriter writes an IPC file without dictionaries. Its errors are of the
// kind fault.Invalid, but for those of the stream beneath it.
type FileWriter struct {
	schema *arrow.Schema
	file   *ipc.FileWriter
}

// NewFileWriter starts a file. Close ends it.
func NewFileWriter(w io.Writer, schema *arrow.Schema) (*FileWriter, error) {
	schema, err := StoredSchema(schema)
	if err != nil {
		return nil, permanent(err)
	}
	if i := slices.IndexFunc(schema.Fields(), hasDictionary); i >= 0 {
		return nil, permanent(fmt.Errorf("the field %q cannot be written with a dictionary; give it the type of its values", schema.Field(i).Name))
	}
	file, err := ipc.NewFileWriter(&teller{w: w}, ipc.WithSchema(schema), ipc.WithAllocator(memory.NewGoAllocator()))
	if err != nil {
		return nil, err
	}
	return &FileWriter{schema, file}, nil
}

// Write adds a batch that has the file's schema, and that [Encode] accepts.
func (w *FileWriter) Write(batch arrow.Record) error {
	// There and back, which checks the batch, and rebases the offsets of a slice that Arrow's writer would get wrong.
	_, stored, err := Encode(batch, MaxRecordBytes)
	if err == nil {
		err = Mismatch{"the batch", "the output"}.Check(stored.Schema(), w.schema)
	}
	if err != nil {
		return permanent(err)
	}
	return w.file.Write(stored)
}

// Append adds the batches of a file that another FileWriter wrote with the same schema.
func (w *FileWriter) Append(file *io.SectionReader) error {
	return ReadFile(file, 0, file.Size(), func(_ int64, batch arrow.Record, err error) error {
		if err != nil {
			return err
		}
		return w.file.Write(batch)
	})
}

// Close writes the footer.
func (w *FileWriter) Close() error { return w.file.Close() }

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
