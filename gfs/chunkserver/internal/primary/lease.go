// Package primary orders the mutations of the chunks that this server holds
// leases on, and commits them on every replica.
package primary

import (
	"context"
	"sync"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Op is one mutation. Its results are set when Done is closed.
type Op struct {
	Append  bool
	Offset  int64        // chosen by the lease, for an append
	Data    *stage.Piece // freed by the lease
	PieceID uint64       // zero if the secondaries do not have the data yet
	Request string       // the ID of the client's operation, if it gave one
	// Extension is the ID of a write that must start where the chunk ends, or zero.
	Extension uint64

	Done      chan struct{}
	Full      bool
	Overtaken bool
	Err       error
}

func (op *Op) finish(err error) {
	op.Data.Free()
	op.Err = err
	close(op.Done)
}

// Lease is this server's authority over one version of a chunk. The first
// failure ends it: the replicas may then differ, and only the master's next
// round can level them.
type Lease struct {
	table       *Table
	chunk       *gfsv1.ChunkRef
	replica     *store.Replica
	secondaries []string
	ceiling     int64 // the length that the master has room for

	mu         sync.Mutex
	queue      []*Op
	accepted   int64         // the length once the queue has been committed
	committed  int64         // the length on every replica
	full       bool          // an append did not fit, so no later one may
	used       bool          // since the last heartbeat
	ended      error         // why no more is accepted
	failed     bool          // the replicas may differ
	committing chan struct{} // closed when the queue has run dry; nil while it is
	moved      chan struct{} // closed when committed or ended changes; nil unless awaited
	serial     uint64        // belongs to the committer
}

// Submit gives an op its place in the chunk's order.
func (l *Lease) Submit(op *Op) {
	op.Done = make(chan struct{})
	chunkSize, size := l.table.store.ChunkSize(), op.Data.Size
	l.mu.Lock()
	defer l.mu.Unlock()
	if op.Append {
		op.Offset = l.accepted
	}
	switch {
	case l.ended != nil:
		op.finish(l.ended)
	case size == 0 || op.Append && size > chunkSize/4 || !op.Append && (op.Offset < 0 || op.Offset > chunkSize-size):
		op.finish(fault.Errorf(fault.Invalid, "a mutation must be inside its chunk, and an append at most a quarter of one"))
	case op.Append && (l.full || op.Offset+size > chunkSize):
		l.full, op.Full = true, true
		op.finish(nil)
	case op.Extension != 0 && (l.full || op.Offset != l.accepted):
		op.Overtaken = !l.table.Receipts.has(l.replica, l.version(), op.Extension)
		op.finish(nil)
	case op.Offset+size > l.ceiling:
		op.finish(fault.Errorf(fault.Stale, "the lease has used its share of a quota"))
	default:
		l.queue, l.accepted, l.used = append(l.queue, op), max(l.accepted, op.Offset+size), true
		if l.committing == nil {
			l.committing = make(chan struct{})
			l.table.committers.Go(l.commitAll)
		}
	}
}

// commitAll commits one batch at a time. Whatever arrives during one batch's
// fsyncs shares the next one's.
func (l *Lease) commitAll() {
	for batch := l.nextBatch(); batch != nil; batch = l.nextBatch() {
		err := l.commit(batch)
		l.mu.Lock()
		if err != nil {
			l.ended, l.failed = err, true
			batch, l.queue = append(batch, l.queue...), nil
		} else {
			for _, op := range batch {
				l.committed = max(l.committed, op.Offset+op.Data.Size)
			}
		}
		l.announce()
		l.mu.Unlock()
		for _, op := range batch {
			op.finish(err)
		}
	}
}

func (l *Lease) nextBatch() []*Op {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) == 0 {
		close(l.committing)
		l.committing, l.queue = nil, nil
		return nil
	}
	n, inline, total := 0, int64(0), int64(0)
	for ; n < len(l.queue) && n < maxBatchOps && inline < maxInlineBatchBytes && total < maxBatchBytes; n++ {
		if total += l.queue[n].Data.Size; l.queue[n].PieceID == 0 {
			inline += l.queue[n].Data.Size
		}
	}
	batch := l.queue[:n:n]
	l.queue = l.queue[n:]
	return batch
}

// Committed returns the length that every replica has durably.
func (l *Lease) Committed() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.committed
}

// Await returns the committed length once it is past the given one, or ctx has ended.
func (l *Lease) Await(ctx context.Context, past int64) (int64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.committed <= past && ctx.Err() == nil {
		if l.ended != nil {
			return 0, errNoLease(l.chunk)
		}
		if l.moved == nil {
			l.moved = make(chan struct{})
		}
		moved := l.moved
		l.mu.Unlock()
		select {
		case <-moved:
		case <-ctx.Done():
		}
		l.mu.Lock()
	}
	return l.committed, nil
}

// announce wakes those who Await. The caller holds mu.
func (l *Lease) announce() {
	if l.moved != nil {
		close(l.moved)
		l.moved = nil
	}
}

// end refuses new ops, and returns a channel that closes once the accepted ones are done.
func (l *Lease) end() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended == nil {
		l.ended = errNoLease(l.chunk)
		l.announce()
	}
	if l.committing != nil {
		return l.committing
	}
	done := make(chan struct{})
	close(done)
	return done
}

func errNoLease(chunk *gfsv1.ChunkRef) error {
	return fault.Errorf(fault.Stale, "the lease on chunk %x has ended", chunk.GetHandle())
}
