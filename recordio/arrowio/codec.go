package arrowio

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
)

// ErrSchema means that a batch has another schema than its file, appender or
// writer. As in Arrow, a field's metadata counts and the schema's does not.
var ErrSchema = arrowipc.ErrSchema

// Encode returns a batch as one record. The bytes do not depend on how the batch
// was sliced or allocated. It refuses a batch that [Decode] would, and with
// gfs.ErrTooLarge one that no record file can hold: over 64 MiB less 72 bytes.
func Encode(batch arrow.Record) ([]byte, error) {
	record, _, err := arrowipc.Encode(batch, arrowipc.MaxRecordBytes)
	return record, err
}

// Decode returns the batch in a record, which may come from anywhere: it checks
// every length, offset and index before it allocates for an array.
//
// The batch is a copy in memory from mem, or from Arrow's default allocator if
// mem is nil. The caller releases it.
func Decode(record []byte, mem memory.Allocator) (arrow.Record, error) {
	if mem == nil {
		mem = memory.DefaultAllocator
	}
	return arrowipc.Decode(record, mem)
}
