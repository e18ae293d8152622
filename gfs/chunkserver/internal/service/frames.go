package service

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// wideBlocks keeps a frame within the processor's cache from disk to socket.
	wideBlocks = 4
	// framesHeld is by a read whose client has stalled: one that gRPC has queued, and one that waits for it.
	framesHeld = 2
	// maxReadWait is short of the time after which a client takes a server for hung.
	maxReadWait = 3 * time.Second
)

// frameBudget bounds the frames of all reads. The first reads get wide frames. Once those
// are taken, as by slow clients, the next get frames of one block, which are slower and go further.
type frameBudget struct{ wide, narrow *semaphore.Weighted } // in blocks

func newFrameBudget(bytes int64) *frameBudget {
	blocks := bytes / checksum.BlockSize
	return &frameBudget{semaphore.NewWeighted(blocks / 4), semaphore.NewWeighted(blocks - blocks/4)}
}

// reserve returns how many blocks each frame may have, in a read of that many blocks.
func (b *frameBudget) reserve(ctx context.Context, blocks int) (frameBlocks int, release func(), err error) {
	if cost := int64(min(blocks, framesHeld*wideBlocks)); b.wide.TryAcquire(cost) {
		return wideBlocks, func() { b.wide.Release(cost) }, nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxReadWait)
	defer cancel()
	cost := int64(min(blocks, framesHeld))
	if b.narrow.Acquire(ctx, cost) != nil {
		return 0, nil, fault.Errorf(fault.Unavailable, "a chunkserver is overloaded with reads; a larger --memory admits more")
	}
	return 1, func() { b.narrow.Release(cost) }, nil
}
