package logship

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

const (
	// batchBytes is large enough that a backlog waits little for round trips.
	batchBytes = 4 << 20
	// recordOverhead is what AppendBatch counts for each record beyond its length.
	recordOverhead = 4
)

// appender is a [recordio.Appender], before which tests put faults.
type appender interface {
	AppendBatch(ctx context.Context, records [][]byte, checkpoint []byte) error
	Checkpoint() []byte
	Next() recordio.ID
	MaxBatchSize() int
	Done() <-chan struct{}
	Close() error
}

// A position says how far a batch goes, for messages.
type position struct {
	name  string
	lines int64
}

// A sender stores one batch while the next is read.
type sender struct {
	ctx                 context.Context
	to                  appender
	topic               string
	batchBytes, maxLine int

	records    uint64 // in all batches that were sent
	checkpoint []byte // of the last that was sent
	stored     position

	free, busy scratch    // for the next batch, and of the one under way
	answer     chan error // nil if none is under way
	sending    position
	failure    error
}

// scratch is the memory of a batch.
type scratch struct {
	data    []byte
	records [][]byte
}

func newSender(ctx context.Context, to appender, topic string) *sender {
	return &sender{
		ctx: ctx, to: to, topic: topic, batchBytes: min(batchBytes, to.MaxBatchSize()), maxLine: to.MaxBatchSize() - recordOverhead,
		records: to.Next().Sequence, checkpoint: to.Checkpoint(),
	}
}

// send waits for the batch before, and starts on this one unless it says nothing new. The records may lie in free.
func (s *sender) send(records [][]byte, checkpoint []byte, end position) error {
	if bytes.Equal(checkpoint, s.checkpoint) {
		return nil
	}
	if err := s.flush(); err != nil {
		return err
	}
	s.records += uint64(len(records))
	s.checkpoint, s.sending = checkpoint, end
	s.free, s.busy = s.busy, s.free
	answer := make(chan error, 1)
	s.answer = answer
	go func() { answer <- s.to.AppendBatch(s.ctx, records, checkpoint) }()
	return nil
}

// flush waits for the batch that is under way.
func (s *sender) flush() error {
	if s.answer == nil {
		return s.failure
	}
	err := <-s.answer
	s.answer = nil
	if err != nil {
		return s.fail(err)
	}
	s.stored = s.sending
	return nil
}

// idle waits, but not for the next line to learn that the appender has failed.
func (s *sender) idle(d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-s.ctx.Done():
		return s.fail(s.ctx.Err())
	case <-s.to.Done():
		return s.fail(s.to.Close())
	}
}

func (s *sender) fail(cause error) error {
	s.failure = fmt.Errorf("stopped after line %d of %s: %w", s.stored.lines, s.stored.name, withoutPath(cause, s.topic))
	return s.failure
}
