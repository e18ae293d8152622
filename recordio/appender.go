package recordio

import (
	"cmp"
	"context"
	"io/fs"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio/internal/block"
)

const defaultLinger = 5 * time.Millisecond

// AppenderConfig tunes an [Appender]. The zero value will do.
type AppenderConfig struct {
	// Producer names one stream of records, so that it can be taken up again
	// after a crash. By default the appender is a new producer, with a random ID.
	//
	// A named appender starts at the stream's first record. It passes over those
	// that the file already holds, and fails with [ErrConflict] at one that
	// differs, even if another appender of that name is running. To know that, it
	// reads the whole file, and what others append to it.
	Producer string
	// Resume makes a named appender start after the records that the file holds.
	// [Appender.Next] says how many those are.
	Resume bool
	// Start is the sequence number of a named appender's first record, if not 0. Those that the name
	// holds are compared and passed over. If it holds fewer than Start, OpenAppender fails with a [*GapError].
	Start uint64
	// Brief says that the name is held for a moment only. Others wait a few seconds for Close before they take it over.
	Brief bool
	// Zstd compresses with zstd in place of snappy.
	Zstd bool

	// BatchBytes is the size at which a block is full. The default is 1 MiB, and
	// the most is a quarter of a chunk.
	BatchBytes int
	// Linger is how long a record from Add waits for others. The default is 5 ms.
	Linger time.Duration
	// Uncompressed turns snappy off. Otherwise it is used where it helps.
	Uncompressed bool
}

// Appender is one producer of a file. It is safe for concurrent use, and any
// number of appenders may share a file.
//
// It sends one block while the next fills, which keeps the order through
// retries and bounds its memory. A failure to store a block is final: every
// later call returns it. The file then holds the records up to some point, and
// at least all that were acknowledged.
type Appender struct {
	path                  string
	sender                *sender
	batchBytes, maxRecord int
	linger                time.Duration
	wake                  chan struct{} // tells run that the open batch has changed
	stopped               chan struct{} // closed when run has ended
	failure               error         // set before stopped is closed

	mu     sync.Mutex
	open   *pending
	last   *pending // the latest with a record
	closed bool
}

// pending is a batch on its way to the file.
type pending struct {
	block.Batch
	due    time.Time     // when to send it; zero for at once
	taken  chan struct{} // closed when it is no longer the open one
	stored chan struct{}
}

func newPending(b block.Batch) *pending {
	return &pending{Batch: b, taken: make(chan struct{}), stored: make(chan struct{})}
}

// OpenAppender creates the file and its parents if need be. It refuses a file
// that holds something other than records, with [ErrNotRecords]. ctx governs the
// appender until it is closed.
func OpenAppender(ctx context.Context, client *gfs.Client, path string, cfg AppenderConfig) (*Appender, error) {
	sender, first, err := openSender(ctx, client, path, cfg)
	if err != nil {
		return nil, withPath("append to", path, err)
	}
	a := &Appender{
		path: path, sender: sender, linger: cmp.Or(cfg.Linger, defaultLinger),
		batchBytes: min(cmp.Or(cfg.BatchBytes, defaultBatchBytes), client.MaxRecordSize()), maxRecord: client.MaxRecordSize() - block.Overhead,
		wake: make(chan struct{}, 1), stopped: make(chan struct{}), open: newPending(block.Batch{First: first}),
	}
	go func() {
		defer close(a.stopped)
		defer sender.file.Close()
		a.failure = withPath("append to", path, a.run(ctx))
	}()
	return a, nil
}

// MaxRecordSize returns the limit on a record: a quarter of a chunk, less 72
// bytes. A longer one is refused with [gfs.ErrTooLarge], which harms no other.
func (a *Appender) MaxRecordSize() int { return a.maxRecord }

// Next returns the ID that the next record will get.
func (a *Appender) Next() ID {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.nextID()
}

func (a *Appender) nextID() ID {
	return ID{a.sender.encoder.Producer, a.open.First + uint64(a.open.Count)}
}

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
	a.mu.Lock()
	for !a.closed && !a.open.Fits(record, a.batchBytes) {
		full := a.open
		a.hurry()
		a.mu.Unlock()
		if err := a.await(ctx, full.taken); err != nil {
			return ID{}, nil, err
		}
		a.mu.Lock()
	}
	if a.closed {
		a.mu.Unlock()
		<-a.stopped
		return ID{}, nil, cmp.Or(a.failure, withPath("append to", a.path, fs.ErrClosed))
	}
	defer a.mu.Unlock()
	id := a.nextID()
	if a.open.Add(record); a.open.Count == 1 {
		a.open.due, a.last = time.Now().Add(a.linger), a.open
		a.signal()
	}
	if urgent {
		a.hurry()
	}
	return id, a.open, nil
}

// Flush returns once every record that was added before the call is durable.
func (a *Appender) Flush(ctx context.Context) error {
	a.mu.Lock()
	last := a.last
	a.hurry()
	a.mu.Unlock()
	if last == nil {
		return nil
	}
	return a.await(ctx, last.stored)
}

// Close flushes and frees the appender. Check its error.
func (a *Appender) Close() error {
	a.mu.Lock()
	a.closed = true
	a.hurry()
	a.mu.Unlock()
	<-a.stopped
	return a.failure
}

// Done is closed once the appender has failed or been closed, for a producer
// that should not wait for its next record to find out. Close says why.
func (a *Appender) Done() <-chan struct{} { return a.stopped }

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
		if err := a.sender.send(ctx, batch.Batch); err != nil {
			return err
		}
		close(batch.stored)
		spare = batch.Data
	}
}

// take waits until the open batch is due, and opens the next in buffer.
func (a *Appender) take(ctx context.Context, buffer []byte) (*pending, error) {
	for {
		a.mu.Lock()
		batch, closed, empty, left := a.open, a.closed, a.open.Count == 0, time.Until(a.open.due)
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
