package arrowio

import (
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/recordio"
)

// Writer is a [recordio.Writer] of batches with one schema. It is for one goroutine.
type Writer struct {
	schema  *arrow.Schema
	records *recordio.Writer
}

// NewWriter returns a writer to any stream, or an error if the schema cannot be
// stored. Call Flush after the last batch.
func NewWriter(w io.Writer, schema *arrow.Schema, cfg recordio.WriterConfig) (*Writer, error) {
	schema, err := arrowipc.StoredSchema(schema)
	if err != nil {
		return nil, err
	}
	return &Writer{schema, recordio.NewWriter(w, cfg)}, nil
}

// Add buffers a copy of a batch. It refuses one that [Encode] does, or that has
// another schema ([ErrSchema]); any other error is final.
func (w *Writer) Add(batch arrow.Record) error {
	record, stored, err := arrowipc.Encode(batch, arrowipc.MaxRecordBytes)
	if err != nil {
		return err
	}
	if err := (arrowipc.Mismatch{Got: "the batch", Want: "the writer"}).Check(stored.Schema(), w.schema); err != nil {
		return err
	}
	return w.records.Add(record)
}

// Flush writes the buffered batches as one block, in one Write.
func (w *Writer) Flush() error { return w.records.Flush() }
