package chunkserver

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// settleEvery trades the replicas that a start after a crash must read against the
// fsync that a write costs when its replica has been indexed.
const settleEvery = 5 * time.Second

// tidy deletes what the leader has named and copies that nobody finishes, and keeps the indexes.
// It works apart from the heartbeats, which a slow disk must not delay.
func tidy(ctx context.Context, replicas *store.Store, leases *primary.Table, deadAfter time.Duration, deletions <-chan []*gfsv1.Deletion) {
	ticker := time.NewTicker(deadAfter)
	defer ticker.Stop()
	settle := time.NewTicker(settleEvery)
	defer settle.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			replicas.DropClones(max(2*deadAfter, time.Minute))
		case <-settle.C:
			replicas.Settle()
		case batch := <-deletions:
			for _, d := range batch {
				if ctx.Err() != nil {
					return
				}
				leases.End(d.GetHandle(), d.GetBelowVersion())
				_ = replicas.Delete(d.GetHandle(), d.GetBelowVersion()) // the master repeats what is not reported done
			}
		}
	}
}
