package arrowio

import (
	"fmt"
	"iter"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/recordio"
)

// Batch is what [Batches] yields. It is released when the loop goes on or ends.
// To keep it, call Retain, and later Release.
type Batch struct {
	arrow.Record
	ID recordio.ID
	// Time is that of its [recordio.Record].
	Time time.Time
}

// Batches decodes the records of [recordio.Reader.All] or [recordio.Reader.Follow],
// into memory from mem, or from Arrow's default allocator if mem is nil. It does
// not read ahead, so inside the loop the reader's cursor is just after the batch.
//
// Every batch must have the schema of the first that it yielded. An error is the
// last thing that it yields. The reader has then passed the record that was
// refused, so ranging over the result again goes on after that.
func Batches(records iter.Seq2[recordio.Record, error], mem memory.Allocator) iter.Seq2[Batch, error] {
	var schema *arrow.Schema
	return func(yield func(Batch, error) bool) {
		// This is a function so that the batch is released even if the loop's body panics.
		deliver := func(record recordio.Record) (more bool, err error) {
			batch, err := Decode(record.Data, mem)
			if err != nil {
				return false, err
			}
			defer batch.Release()
			if schema == nil {
				schema = batch.Schema()
			} else if err := (arrowipc.Mismatch{Got: "this batch", Want: "the first"}).Check(batch.Schema(), schema); err != nil {
				return false, err
			}
			return yield(Batch{batch, record.ID, record.Time}, nil), nil
		}
		for record, err := range records {
			if err != nil {
				yield(Batch{}, err)
				return
			}
			more, err := deliver(record)
			if err != nil {
				yield(Batch{}, fmt.Errorf("record %v, in the block at byte %d: %w", record.ID, record.Offset, err))
			}
			if !more {
				return
			}
		}
	}
}
