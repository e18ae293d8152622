package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// An Excerpter copies some of a file's rows, with all their columns, to small files of their own.
// It only moves forward, so all its excerpts together cost one reading of its range.
type Excerpter struct {
	schema *arrow.Schema // with the types of durations
	next   func() (arrow.Record, error, bool)
	stop   func()

	batch arrow.Record // nil before the first
	first int64        // the file's row at which it starts
}

// NewExcerpter takes rows from the row groups that start and end choose, as in a [Request].
// The file is of no other use until Close.
func (f *File) NewExcerpter(start, end, memory int64) (*Excerpter, error) {
	schema, err := f.Meanings(f.Schema(), true)
	if err != nil {
		return nil, err
	}
	e := &Excerpter{schema: arrow.NewSchema(markAllUUIDs(schema.Fields()), nil)}
	request := Request{Start: start, End: end, Memory: memory, AtBatch: func(rows Rows) { e.first = rows.Index(0) }}
	e.next, e.stop = iter.Pull2(func(yield func(arrow.Record, error) bool) {
		closed := errors.New("the excerpter was closed")
		_, err := f.Read(request, func(batch arrow.Record) error {
			if !yield(batch, nil) {
				return closed
			}
			return nil
		})
		if err != nil && !errors.Is(err, closed) {
			yield(nil, err)
		}
	})
	return e, nil
}

// Close ends the reading.
func (e *Excerpter) Close() { e.stop() }

// Excerpt returns a Parquet file of rows, which count from 0. They must rise, also from one call to the next.
func (e *Excerpter) Excerpt(rows []int64) ([]byte, error) {
	var file bytes.Buffer
	w, err := NewWriter(&file, e.schema, WriterOptions{})
	if err != nil {
		return nil, err
	}
	for len(rows) > 0 {
		if err := e.seek(rows[0]); err != nil {
			return nil, err
		}
		from, n := rows[0]-e.first, int64(1)
		for n < int64(len(rows)) && rows[n] == rows[0]+n && from+n < e.batch.NumRows() {
			n++
		}
		if err := w.Write(meantBatch{e.batch.NewSlice(from, from+n), e.schema}); err != nil {
			return nil, err
		}
		rows = rows[n:]
	}
	err = w.Close()
	return file.Bytes(), err
}

// seek moves to the batch that has a row.
func (e *Excerpter) seek(row int64) error {
	for e.batch == nil || row >= e.first+e.batch.NumRows() {
		batch, err, more := e.next()
		if err != nil {
			return err
		}
		if e.batch = batch; !more {
			break
		}
	}
	if e.batch == nil || row < e.first {
		return fmt.Errorf("row %d is not among those that are left to read", row+1)
	}
	return nil
}

// A meantBatch has durations in its schema where its arrays have integers, which lie in memory in the same way.
type meantBatch struct {
	arrow.Record
	schema *arrow.Schema
}

func (b meantBatch) Schema() *arrow.Schema { return b.schema }

func markAllUUIDs(fields []arrow.Field) []arrow.Field {
	for i := range fields {
		fields[i] = markUUIDs(fields[i])
	}
	return fields
}

// markUUIDs turns the type [arrowdata.UUID], which no array has, into the marked bytes that a Writer takes.
func markUUIDs(f arrow.Field) arrow.Field {
	switch t := f.Type.(type) {
	case *arrow.StructType:
		f.Type = arrow.StructOf(markAllUUIDs(t.Fields())...)
	case *arrow.MapType:
		f.Type = arrowdata.MapOf(markUUIDs(t.KeyField()), markUUIDs(t.ItemField()))
	case *arrow.ListType:
		f.Type = arrow.ListOfField(markUUIDs(t.ElemField()))
	}
	if f.Type == arrowdata.UUID {
		marked := arrowdata.UUIDField(f.Name)
		f.Type, f.Metadata = marked.Type, marked.Metadata
	}
	return f
}
