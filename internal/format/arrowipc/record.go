package arrowipc

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// MaxRecordBytes is the most that any record file can hold in one record.
const MaxRecordBytes = block.MaxBytes - block.Overhead

// Decode returns the batch in a record, as a copy in memory from mem. The caller releases it.
func Decode(record []byte, mem memory.Allocator) (arrow.Record, error) {
	batch, err := decode(record, mem)
	if err != nil {
		return nil, fmt.Errorf("not a readable Arrow batch: %w", err)
	}
	return batch, nil
}

// Encode returns a batch as a record of at most limit bytes. It also returns
// the batch as a reader will see it, which points into the record.
func Encode(batch arrow.Record, limit int) (record []byte, stored arrow.Record, err error) {
	out := boundedBuffer{limit: limit}
	if err := writeStream(&out, batch); err != nil {
		return nil, nil, fmt.Errorf("cannot encode the batch: %w", err)
	}
	if out.size > limit {
		return nil, nil, fault.Errorf(fault.TooLarge,
			"a batch of %d rows takes %d bytes, over the limit of %d bytes for a record; split it with NewSlice, or shrink its dictionaries",
			batch.NumRows(), out.size, limit)
	}
	// A record cannot be taken back, and a bad one would stop every reader.
	stored, err = decode(out.data, nil)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot encode the batch: %w", err)
	}
	return out.data, stored, nil
}

func writeStream(out *boundedBuffer, batch arrow.Record) (err error) {
	defer catch(&err)
	if err := checkFields(batch.Schema().Fields()); err != nil {
		return err
	}
	columns := make([]arrow.Array, batch.NumCols())
	for i, column := range batch.Columns() {
		columns[i] = array.MakeFromData(compact(column.Data(), 0, batch.NumRows()))
	}
	w := newStreamWriter(out, batch.Schema())
	if err := w.Write(array.NewRecord(batch.Schema(), columns, batch.NumRows())); err != nil {
		return err
	}
	return w.Close()
}

// newStreamWriter names its allocator, because padding must be zeros and what a
// failure leaves behind must be collected, whatever the default has been set to.
func newStreamWriter(out *boundedBuffer, schema *arrow.Schema) *ipc.Writer {
	return ipc.NewWriter(out, ipc.WithSchema(schema), ipc.WithAllocator(memory.NewGoAllocator()))
}

// StoredSchema returns a schema as a reader will see it. It can differ: an
// extension type that is not registered becomes its storage type and metadata.
func StoredSchema(schema *arrow.Schema) (stored *arrow.Schema, err error) {
	defer catch(&err)
	if schema == nil {
		return nil, errors.New("the schema is nil")
	}
	if err := checkFields(schema.Fields()); err != nil {
		return nil, err
	}
	out := boundedBuffer{limit: MaxRecordBytes}
	if err := newStreamWriter(&out, schema).Close(); err != nil {
		return nil, err
	}
	m, err := cutMessage(&out.data)
	if err != nil {
		return nil, err
	}
	stored, _, err = readSchema(m)
	return stored, err
}

// decode returns a batch that points into the record if mem is nil.
func decode(record []byte, mem memory.Allocator) (batch arrow.Record, err error) {
	defer catch(&err)
	m, err := cutMessage(&record)
	if err != nil {
		return nil, err
	}
	schema, ids, err := readSchema(m)
	if err != nil {
		return nil, err
	}
	c, dictionaries, err := readBody(record)
	if err != nil {
		return nil, err
	}
	l := loader{mem: mem, ids: ids, dictionaries: dictionaries}
	defer l.release()
	data, err := l.columns(c, schema.Fields())
	if err != nil {
		return nil, err
	}
	if len(l.ids)+len(l.dictionaries) > 0 {
		return nil, errors.New("a dictionary belongs to no field")
	}
	columns := make([]arrow.Array, len(data))
	for i := range data {
		columns[i] = array.MakeFromData(data[i])
		l.held = append(l.held, columns[i])
	}
	return array.NewRecord(schema, columns, c.rows), nil
}

// catch turns a panic, which is how Arrow reports most bad input, into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("it is malformed: %v", cause)
	}
}

// boundedBuffer keeps what is written up to a limit, and only counts the rest.
type boundedBuffer struct {
	data        []byte
	size, limit int
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if b.size += len(p); b.size <= b.limit {
		b.data = append(b.data, p...)
	}
	return len(p), nil
}
