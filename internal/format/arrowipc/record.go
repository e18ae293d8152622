package arrowipc

import (
	"errors"
	"fmt"
	"math"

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
		columns[i] = array.MakeFromData(compact(column.Data(), batch.NumRows()))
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
	s, err := recordSchema(recordSource(out.data))
	if err != nil {
		return nil, err
	}
	return s.Schema, nil
}

var errShape = errors.New("the stream is not a schema, its dictionaries and one batch")

// recordSchema refuses what only files and streams may have. Every version of
// this package must read every record, so the form of records cannot grow.
func recordSchema(from *source) (*schema, error) {
	m, err := from.next()
	if err != nil {
		return nil, err
	}
	if m.kind != kindSchema || m.bodySize > 0 {
		return nil, errShape
	}
	s, err := parseSchema(m.header)
	switch {
	case err != nil:
		return nil, err
	case s.bigEndian:
		return nil, errors.New("it is big-endian")
	case s.unusual != "":
		return nil, fmt.Errorf("%s, and that is not supported in a record; cast it to a plain type", s.unusual)
	}
	return s, nil
}

// recordBatch reads what follows the schema, up to the last byte of the record.
func recordBatch(from *source, d *decoder) (batch message, err error) {
	for {
		m, err := from.next()
		switch {
		case err != nil:
		case m.kind == kindEnd && batch.kind == kindBatch && from.done():
			return batch, nil
		case batch.kind == kindBatch || m.kind != kindBatch && m.kind != kindDictionary:
			err = errShape
		case m.codec() != uncompressed:
			err = errors.New("its buffers are compressed; write them plain, since the record layer compresses")
		case m.kind == kindBatch:
			batch = m
		case m.isDelta() || d.replaces(m):
			err = errors.New("a dictionary comes in several parts")
		default:
			err = d.addDictionary(m)
		}
		if err != nil {
			return message{}, err
		}
	}
}

// decode returns a batch that points into the record if mem is nil.
func decode(record []byte, mem memory.Allocator) (arrow.Record, error) {
	from := recordSource(record)
	s, err := recordSchema(from)
	if err != nil {
		return nil, err
	}
	d := newDecoder(s, math.MaxInt64)
	m, err := recordBatch(from, d)
	if err != nil {
		return nil, err
	}
	if len(d.dictionaries) < len(s.dictionaries) {
		return nil, errors.New("a field has no dictionary")
	}
	l := &loader{decoder: d, mem: mem}
	defer l.release()
	return l.batch(m)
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
