package rpc

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// trustInterval is how long a revocation takes to reach a daemon.
const trustInterval = time.Second

// FollowTrust keeps a daemon's guard up to date: which credentials are revoked, and which
// key signs tokens. It asks the masters once, and then in the background until ctx ends.
// A guard that has yet to hear from them holds users off, and admits servers.
func FollowTrust(ctx context.Context, guard *auth.Guard, pool *Pool, addrs []string) {
	if guard.Credentials() == nil {
		return
	}
	masters := NewMasters(pool, addrs, trustInterval)
	masters.Stale = true
	client := gfsv1.NewMasterServiceClient(masters)
	ask := func() {
		// If they stay away, the daemon's own calls to them say so.
		if resp, err := client.GetTrust(ctx, &gfsv1.GetTrustRequest{KnownVersion: guard.Trust().GetVersion()}); err == nil {
			guard.Learn(resp.GetTrust())
		}
	}
	ask()
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(trustInterval):
				ask()
			}
		}
	}()
}
