package lease

import (
	"context"
	"sync"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// lockKey is a chunk, or a place in a file. A place is locked before a chunk.
type lockKey struct {
	handle namespace.Handle
	file   namespace.ID
	index  int64
}

// locks are held across calls to chunkservers, so a waiter can give up.
type locks struct {
	mu   sync.Mutex
	held map[lockKey]chan struct{}
}

func (l *locks) lock(ctx context.Context, key lockKey) (unlock func(), err error) {
	for {
		l.mu.Lock()
		released, taken := l.held[key]
		if !taken {
			if l.held == nil {
				l.held = map[lockKey]chan struct{}{}
			}
			released = make(chan struct{})
			l.held[key] = released
		}
		l.mu.Unlock()
		if !taken {
			return func() {
				l.mu.Lock()
				delete(l.held, key)
				l.mu.Unlock()
				close(released)
			}, nil
		}
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
