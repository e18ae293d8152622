package stage

import (
	"context"
	"math/bits"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// frameBytes is the most that a writer sends in one message.
	frameBytes = 1 << 20
	// maxWait breaks the cycles among chains that are longer than there are budgets.
	maxWait = 15 * time.Second
)

var errOverloaded = fault.Errorf(fault.Unavailable, "a chunkserver is overloaded with writes; a larger --memory admits more")

// budget is memory for pieces, and a queue for it.
type budget struct {
	capacity int64
	bytes    *semaphore.Weighted
	places   chan struct{} // has an element for each stream that waits, for any budget
	waiters  atomic.Int32
}

func newBudget(capacity int64, places chan struct{}) *budget {
	return &budget{capacity: capacity, bytes: semaphore.NewWeighted(capacity), places: places}
}

// costOf returns the memory that a piece holds. Buffers come in powers of two.
func costOf(size int64) int64 {
	const bookkeeping = 512
	if size >= frameBytes {
		return size
	}
	return 1<<bits.Len64(uint64(size-1)) + bookkeeping
}

// take returns an empty piece once there is room for it. One that is larger than the budget goes alone.
func (b *budget) take(ctx context.Context, cost int64) (*Piece, error) {
	cost = min(cost, b.capacity)
	if !b.bytes.TryAcquire(cost) {
		if err := b.wait(ctx, cost); err != nil {
			return nil, err
		}
	}
	return &Piece{release: func() { b.bytes.Release(cost) }}, nil
}

func (b *budget) wait(ctx context.Context, cost int64) error {
	select {
	case b.places <- struct{}{}:
		defer func() { <-b.places }()
	default:
		return errOverloaded
	}
	b.waiters.Add(1)
	defer b.waiters.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	if b.bytes.Acquire(ctx, cost) != nil {
		return errOverloaded
	}
	return nil
}
