// Package primary orders the mutations of the chunks that this server holds
// leases on, and commits them on every replica.
package primary

import (
	"context"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/rules"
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
	// ReportRefusal asks for Refused in place of an error, if another lease may take the op.
	ReportRefusal bool

	Done      chan struct{}
	Full      bool
	Overtaken bool
	Refused   bool
	Err       error
}

// Refuse finishes an op that has no place in the chunk, since it needs another lease.
func (op *Op) Refuse(cause error) {
	if op.ReportRefusal {
		op.Refused, cause = true, nil
	}
	op.finish(cause)
}

func (op *Op) finish(err error) {
	op.Data.Free()
	op.Err = err
	close(op.Done)
}

// Lease makes a [rules.Primary] safe for concurrent use, and commits what it accepts.
type Lease struct {
	table       *Table
	chunk       *gfsv1.ChunkRef
	replica     *store.Replica
	secondaries []string
	granted     time.Time

	mu         sync.Mutex
	primary    *rules.Primary
	queue      []*Op         // accepted, and in no batch yet
	used       bool          // since the last heartbeat
	committing chan struct{} // closed when the queue has run dry; nil while it is
	moved      chan struct{} // closed when a batch is done or the lease ends; nil unless awaited
}

// Submit gives an op its place in the chunk's order.
func (l *Lease) Submit(op *Op) {
	l.mu.Lock()
	defer l.mu.Unlock()
	offset, verdict, err := l.primary.Place(rules.Write{Append: op.Append, Extend: op.Extension != 0, Offset: op.Offset, Size: op.Data.Size})
	op.Offset, op.Full = offset, verdict == rules.Full
	op.Overtaken = verdict == rules.NotAtEnd && !l.table.Receipts.has(l.replica, l.version(), op.Extension)
	if err != nil && (l.primary.Ended() || fault.KindOf(err) == fault.Stale) {
		op.Refuse(err)
		return
	}
	if verdict != rules.Accepted {
		op.finish(err)
		return
	}
	l.queue, l.used = append(l.queue, op), true
	if l.committing == nil {
		l.committing = make(chan struct{})
		l.table.committers.Go(l.commitAll)
	}
}

// commitAll commits one batch at a time. Whatever arrives during one batch's
// fsyncs shares the next one's.
func (l *Lease) commitAll() {
	for batch, serial := l.nextBatch(); batch != nil; batch, serial = l.nextBatch() {
		err := l.commit(batch, serial)
		end := int64(0)
		for _, op := range batch {
			end = max(end, op.Offset+op.Data.Size)
		}
		l.mu.Lock()
		if err != nil {
			l.primary.Fail(err)
			batch, l.queue = append(batch, l.queue...), nil
		} else {
			l.primary.Commit(len(batch), end, time.Since(l.granted))
		}
		l.used = true
		l.announce()
		l.mu.Unlock()
		for _, op := range batch {
			op.finish(err)
		}
	}
}

func (l *Lease) nextBatch() (batch []*Op, serial uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) == 0 {
		close(l.committing)
		l.committing, l.queue = nil, nil
		return nil, 0
	}
	n, inline, total := 0, int64(0), int64(0)
	for ; n < len(l.queue) && n < maxBatchOps && inline < maxInlineBatchBytes && total < maxBatchBytes; n++ {
		if total += l.queue[n].Data.Size; l.queue[n].PieceID == 0 {
			inline += l.queue[n].Data.Size
		}
	}
	batch, l.queue = l.queue[:n:n], l.queue[n:]
	return batch, l.primary.BeginBatch()
}

// Report returns what the primary can vouch for.
func (l *Lease) Report() *gfsv1.LeaseReport {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.primary.Report()
}

// Await returns the committed length once it is past the given one, or ctx has ended.
func (l *Lease) Await(ctx context.Context, past int64) (int64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.primary.Committed() <= past && ctx.Err() == nil {
		if l.primary.Ended() {
			return 0, rules.ErrNoLease(l.chunk.GetHandle())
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
	return l.primary.Committed(), nil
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
	l.primary.End()
	l.announce()
	if l.committing != nil {
		return l.committing
	}
	done := make(chan struct{})
	close(done)
	return done
}
