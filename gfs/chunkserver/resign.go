package chunkserver

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// resignFor bounds how long a master that hangs can hold up a stop.
const resignFor = 500 * time.Millisecond

// resign tells the masters where this server's leases ended, so that any one
// replica can serve those chunks. Nothing is lost if they do not hear it.
func (r *reporter) resign(leases []*gfsv1.LeaseReport) {
	if len(leases) == 0 {
		return
	}
	r.mu.Lock()
	masters := slices.Collect(maps.Keys(r.running))
	r.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), resignFor)
	defer cancel()
	req := &gfsv1.ResignRequest{ClusterId: r.clusterID(), Leases: leases}
	var calls sync.WaitGroup
	for _, addr := range masters {
		calls.Go(func() { _, _ = gfsv1.NewRegistryServiceClient(r.pool.Control(addr)).Resign(ctx, req) })
	}
	calls.Wait()
}
