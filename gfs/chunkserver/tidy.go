package chunkserver

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// tidy deletes what the leader has named, and copies that nobody finishes. It
// works apart from the heartbeats, which a slow disk must not delay.
func tidy(ctx context.Context, replicas *store.Store, leases *primary.Table, deadAfter time.Duration, deletions <-chan []*gfsv1.Deletion) {
	ticker := time.NewTicker(deadAfter)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			replicas.DropClones(max(2*deadAfter, time.Minute))
		case batch := <-deletions:
			for _, d := range batch {
				if ctx.Err() != nil {
					return
				}
				leases.End(d.GetHandle(), d.GetBelowVersion())
				_ = replicas.Delete(d.GetHandle(), d.GetBelowVersion()) // a failure takes its disk out of service
			}
		}
	}
}
