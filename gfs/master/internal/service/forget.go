package service

import (
	"context"
	"sync"
	"time"

	"google.golang.org/grpc/metadata"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Forget is not logged, since the list of chunkservers is not. Each master has
// its own, so the leader tells the others, or the next leader would show the server again.
func (a *api) Forget(ctx context.Context, req *gfsv1.ForgetRequest) (*gfsv1.ForgetResponse, error) {
	err := a.Registry.Forget(req.GetAddress())
	// A follower may remember a server that this master, having restarted, does not.
	if a.leader != nil && (err == nil || fault.KindOf(err) == fault.NotExist) {
		a.tellFollowers(ctx, req)
	}
	return new(gfsv1.ForgetResponse), err
}

// tellFollowers ignores failures: a master that is down has forgotten every server.
func (a *api) tellFollowers(ctx context.Context, req *gfsv1.ForgetRequest) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	ctx = metadata.AppendToOutgoingContext(ctx, rpc.StaleKey, "1", rpc.ClusterKey, a.Store.Settings().ClusterID)
	var calls sync.WaitGroup
	for _, addr := range a.Peers.Addresses() {
		if addr != a.Peers.Self.GetAddress() {
			calls.Go(func() { _, _ = gfsv1.NewMasterServiceClient(a.Pool.Control(addr)).Forget(ctx, req) })
		}
	}
	calls.Wait()
}
