package arrowio

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/recordio"
)

// Appender is a [recordio.Appender] of batches with one schema. It is safe for
// concurrent use. A batch that is refused, for its schema ([ErrSchema]) or its
// size ([gfs.ErrTooLarge]), harms no other.
type Appender struct {
	path    string
	schema  *arrow.Schema
	records *recordio.Appender
}

// OpenAppender opens a topic or a record file, and creates the file and its parents
// if need be. It refuses one whose oldest record is not a batch with this schema.
// ctx governs the appender until it is closed.
//
// Without a record there is no schema, so appenders that open at such a time can
// disagree. Its readers then get [ErrSchema].
func OpenAppender(ctx context.Context, client *gfs.Client, path string, schema *arrow.Schema, cfg recordio.AppenderConfig) (*Appender, error) {
	a := &Appender{path: path}
	var err error
	if a.schema, err = arrowipc.StoredSchema(schema); err != nil {
		return nil, a.withPath(err)
	}
	// The check comes first, so that an appender that is refused takes no name from a topic's running producer.
	if err := a.checkFile(ctx, client); err != nil {
		return nil, err
	}
	if a.records, err = recordio.OpenAppender(ctx, client, path, cfg); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Appender) checkFile(ctx context.Context, client *gfs.Client) error {
	r, err := recordio.OpenReader(ctx, client, a.path, recordio.ReaderConfig{SkipExpired: func(*recordio.ExpiredError) {}})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer r.Close()
	for record, err := range r.All() {
		if err != nil {
			return err
		}
		first, err := Decode(record.Data, nil)
		if err != nil {
			return a.withPath(fmt.Errorf("its first record is %w", err))
		}
		defer first.Release()
		return a.withPath(arrowipc.Mismatch{Got: "the appender", Want: "the file"}.Check(a.schema, first.Schema()))
	}
	return nil
}

// Append returns once the batch, and all before it, are durable. If ctx ends
// first, the batch may yet be stored.
func (a *Appender) Append(ctx context.Context, batch arrow.Record) (recordio.ID, error) {
	record, err := a.encode(batch)
	if err != nil {
		return recordio.ID{}, err
	}
	return a.records.Append(ctx, record)
}

// Add buffers a copy of a batch, and waits only while the buffer is full. The
// batch is acknowledged by the next Append, Flush or Close that succeeds.
func (a *Appender) Add(ctx context.Context, batch arrow.Record) error {
	record, err := a.encode(batch)
	if err != nil {
		return err
	}
	return a.records.Add(ctx, record)
}

// Flush returns once every batch that was added before the call is durable.
func (a *Appender) Flush(ctx context.Context) error { return a.records.Flush(ctx) }

// Next returns the ID that the next batch will get. After a resume, its sequence
// number is how many of this producer's batches the file holds.
func (a *Appender) Next() recordio.ID { return a.records.Next() }

// Close flushes and frees the appender. Check its error.
func (a *Appender) Close() error { return a.records.Close() }

func (a *Appender) encode(batch arrow.Record) ([]byte, error) {
	record, stored, err := arrowipc.Encode(batch, a.records.MaxRecordSize())
	if err == nil {
		err = arrowipc.Mismatch{Got: "the batch", Want: "the appender"}.Check(stored.Schema(), a.schema)
	}
	return record, a.withPath(err)
}

func (a *Appender) withPath(err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: "append to", Path: a.path, Err: err}
}
