package recordio

import (
	"context"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// MaxCheckpointBytes limits the checkpoint of [Appender.AppendBatch].
const MaxCheckpointBytes = 2048

// AppendBatch stores records together or not at all, and returns once they, and
// all before them, are durable. If ctx ends first, they may yet be stored.
//
// A named producer of a topic can store a checkpoint with them, unless that is
// nil: a note of its own on how far its input has got. The name's next owner
// finds the last one in [Appender.Checkpoint]. There may then be no records.
//
// A batch past [Appender.MaxBatchSize] is refused with gfs.ErrTooLarge, which harms no other call.
func (a *Appender) AppendBatch(ctx context.Context, records [][]byte, checkpoint []byte) error {
	size := 0
	for _, record := range records {
		size += len(record) + block.LengthBytes
	}
	if err := a.checkBatch(size, checkpoint); err != nil {
		return withPath("append to", a.path, err)
	}
	if err := a.lockRoom(ctx, size+len(checkpoint)); err != nil {
		return err
	}
	batch := a.open
	batch.Reserve(size)
	for _, record := range records {
		batch.Add(record)
	}
	if checkpoint != nil {
		batch.Checkpoint = append([]byte{}, checkpoint...)
	}
	a.demand()
	a.mu.Unlock()
	return a.await(ctx, batch.stored)
}

func (a *Appender) checkBatch(size int, checkpoint []byte) error {
	switch {
	case size > a.maxBatch:
		return fault.Errorf(fault.TooLarge, "a batch of %d bytes is over the limit of %d bytes", size, a.maxBatch)
	case len(checkpoint) > MaxCheckpointBytes:
		return fault.Errorf(fault.TooLarge, "a checkpoint of %d bytes is over the limit of %d bytes", len(checkpoint), MaxCheckpointBytes)
	case checkpoint != nil && !a.checkpoints:
		return fault.Errorf(fault.Invalid, "only a named producer of a topic can store a checkpoint")
	}
	return nil
}

// MaxBatchSize returns the limit on the records of [Appender.AppendBatch], each of
// which counts for its length and 4 bytes. It is a quarter of a chunk, less 2,147 bytes.
func (a *Appender) MaxBatchSize() int { return a.maxBatch }

// Checkpoint returns the last checkpoint that was stored under the name before this appender was opened, or nil.
func (a *Appender) Checkpoint() []byte { return a.checkpoint }
