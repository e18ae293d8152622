package chunkserver

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	scrubBurstBytes = 1 << 20 // what Verify reads at once
	// seekCostBytes is charged for each replica, so that small ones are paced too.
	seekCostBytes = 64 << 10
)

// scrub reads every replica again and again, so that damage to data that nobody
// reads is found while there are still good copies.
func scrub(ctx context.Context, replicas *store.Store, bytesPerSecond int64, deadAfter time.Duration) {
	limiter := rate.NewLimiter(rate.Limit(bytesPerSecond), scrubBurstBytes)
	pace := func(bytes int) error { return limiter.WaitN(ctx, bytes) }
	// The square of deadAfter in seconds: 15 minutes by default, and seconds in
	// a cluster that is set up to react fast.
	pause := time.Duration(min(deadAfter.Seconds(), 300) * float64(deadAfter))
	for rpc.Sleep(ctx, pause) {
		// The order is random, so restarts starve no replica.
		for _, handle := range replicas.Handles() {
			if pace(seekCostBytes) != nil {
				return
			}
			if replica, err := replicas.Get(handle, 0); err == nil {
				_, _ = replica.Verify(pace) // the store reports what it finds
			}
		}
	}
}
