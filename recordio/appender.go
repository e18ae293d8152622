package recordio

import (
	"cmp"
	"context"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/internal/block"
)

// Appender is one producer of a file or a topic. It is safe for concurrent use,
// and any number of appenders may share either.
//
// It sends one block while the next fills, which keeps the order through
// retries and bounds its memory. A failure to store a block is final: every
// later call returns it. The records up to some point are then stored, and
// at least all that were acknowledged.
type Appender struct {
	*opening
	path                string
	sender              sender
	sizes               blockSizes
	maxRecord, maxBatch int
	acknowledged        atomic.Uint64
	linger              time.Duration
	wake                chan struct{} // tells run that the open batch has changed
	stopped             chan struct{} // closed when run has ended
	failure             error         // set before stopped is closed

	mu         sync.Mutex
	batchBytes int // at which the open batch is full
	open       *pending
	last       *pending // the latest that is to be sent
	closed     bool
}

// pending is a batch on its way to the cluster.
type pending struct {
	block.Batch
	awaited bool          // a caller waits for it, so it is sent even if it is empty
	due     time.Time     // when to send it; zero for at once
	taken   chan struct{} // closed when it is no longer the open one
	stored  chan struct{}
}

func newPending(b block.Batch) *pending {
	return &pending{Batch: b, taken: make(chan struct{}), stored: make(chan struct{})}
}

// MaxRecordSize returns the limit on a record: a quarter of a chunk, less 72 bytes,
// or 103 in a topic or with zstd. A longer one is refused with gfs.ErrTooLarge, which harms no other.
func (a *Appender) MaxRecordSize() int { return a.maxRecord }

// Next returns the ID that the next record will get.
func (a *Appender) Next() ID {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.nextID()
}

func (a *Appender) nextID() ID {
	return ID{a.producer, a.open.Next()}
}

// Acknowledged returns the sequence number after the last record that is known to
// be durable. After a failure it says how far the producer got.
func (a *Appender) Acknowledged() uint64 { return a.acknowledged.Load() }

// Append returns once the record, and all before it, are durable. Concurrent
// calls share a block. If ctx ends first, the record may yet be stored.
func (a *Appender) Append(ctx context.Context, record []byte) (ID, error) {
	id, batch, err := a.add(ctx, record, true)
	if err == nil {
		err = a.await(ctx, batch.stored)
	}
	return id, err
}

// Add buffers a copy of a record, and waits only while the buffer is full. The
// record is acknowledged by the next Append, Flush or Close that succeeds.
func (a *Appender) Add(ctx context.Context, record []byte) error {
	_, _, err := a.add(ctx, record, false)
	return err
}

func (a *Appender) add(ctx context.Context, record []byte, urgent bool) (ID, *pending, error) {
	if err := checkSize(record, a.maxRecord); err != nil {
		return ID{}, nil, withPath("append to", a.path, err)
	}
	if err := a.lockRoom(ctx, len(record)); err != nil {
		return ID{}, nil, err
	}
	defer a.mu.Unlock()
	id := a.nextID()
	if a.open.Add(record); a.open.Count == 1 && !a.open.awaited {
		a.open.due, a.last = time.Now().Add(a.linger), a.open
		a.signal()
	}
	if urgent {
		a.demand()
	}
	return id, a.open, nil
}

// lockRoom waits until the open batch has room for size bytes, and then holds mu. An
// empty batch has room for anything. A checkpoint ends one, since it describes its end.
func (a *Appender) lockRoom(ctx context.Context, size int) error {
	a.mu.Lock()
	for !a.closed && (a.open.Checkpoint != nil || !a.open.Fits(size, a.batchBytes)) {
		full := a.open
		a.hurry()
		a.mu.Unlock()
		if err := a.await(ctx, full.taken); err != nil {
			return err
		}
		a.mu.Lock()
	}
	if !a.closed {
		return nil
	}
	a.mu.Unlock()
	<-a.stopped
	return cmp.Or(a.failure, withPath("append to", a.path, fs.ErrClosed))
}

// Flush returns once every record that was added before the call is durable.
func (a *Appender) Flush(ctx context.Context) error {
	a.mu.Lock()
	a.flush()
	last := a.last
	a.mu.Unlock()
	if last == nil {
		return nil
	}
	return a.await(ctx, last.stored)
}

// Close flushes and frees the appender. Check its error.
func (a *Appender) Close() error {
	a.mu.Lock()
	a.flush()
	a.closed = true
	a.mu.Unlock()
	<-a.stopped
	return a.failure
}

// Done is closed once the appender has failed or been closed, for a producer
// that should not wait for its next record to find out. Close says why.
func (a *Appender) Done() <-chan struct{} { return a.stopped }

// flush makes last a batch that vouches for all the records so far. The caller holds mu.
func (a *Appender) flush() {
	if next := a.open.Next(); next < a.unchecked && a.Acknowledged() < next {
		a.demand()
	}
	a.hurry()
}

// demand sends the open batch at once, for a caller who will wait for it. The caller holds mu.
func (a *Appender) demand() {
	a.open.awaited, a.last = true, a.open
	a.hurry()
}

// hurry ends the open batch's linger. The caller holds mu.
func (a *Appender) hurry() {
	a.open.due = time.Time{}
	a.signal()
}

func (a *Appender) signal() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *Appender) await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
	case <-a.stopped:
	case <-ctx.Done():
	}
	select {
	case <-event:
		return nil // even if something else has happened since
	default:
	}
	if ctx.Err() != nil {
		return withPath("append to", a.path, ctx.Err())
	}
	return a.failure
}

// run sends batches until the appender is closed and empty, or one fails.
func (a *Appender) run(ctx context.Context) error {
	defer func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.closed = true
	}()
	var spare []byte
	for {
		batch, err := a.take(ctx, spare)
		if batch == nil {
			return err
		}
		start := time.Now()
		if err := a.sender.send(ctx, batch.Batch, batch.awaited); err != nil {
			return err
		}
		a.mu.Lock()
		a.batchBytes = a.sizes.after(len(batch.Data), time.Since(start))
		a.mu.Unlock()
		if batch.awaited || batch.Next() >= a.unchecked {
			a.acknowledged.Store(batch.Next())
		}
		close(batch.stored)
		spare = batch.Data
	}
}

// take waits until the open batch is due, and opens the next in buffer.
func (a *Appender) take(ctx context.Context, buffer []byte) (*pending, error) {
	for {
		a.mu.Lock()
		batch, closed, empty, left := a.open, a.closed, a.open.Count == 0 && !a.open.awaited, time.Until(a.open.due)
		if !empty && left <= 0 {
			a.open = newPending(following(batch.Batch, buffer))
			a.mu.Unlock()
			close(batch.taken)
			return batch, nil
		}
		a.mu.Unlock()
		var lingered <-chan time.Time
		if !empty {
			lingered = time.After(left)
		} else if closed {
			return nil, nil
		}
		select {
		case <-a.wake:
		case <-lingered:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
