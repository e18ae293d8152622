// Package service answers a chunkserver's RPCs.
package service

import (
	"cmp"
	"context"
	"sync/atomic"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Config is the parts of a chunkserver.
type Config struct {
	Store  *store.Store
	Leases *primary.Table
	Pool   *rpc.Pool
	Guard  *auth.Guard
	Addr   string
	Staged *stage.Area
	// ReadMemory bounds the bytes that have been read for a client and not yet sent.
	ReadMemory int64
	// Desk is nil if readers on this host get their data like any other.
	Desk *loan.Desk
}

type service struct {
	gfsv1.UnimplementedChunkServiceServer
	gfsv1.UnimplementedReplicaServiceServer
	Config
	frames *frameBudget
	reads  atomic.Int32 // under way
}

// Register adds a chunkserver's services to a server.
func Register(server grpc.ServiceRegistrar, cfg Config) {
	s := &service{Config: cfg, frames: newFrameBudget(cfg.ReadMemory)}
	gfsv1.RegisterChunkServiceServer(server, s)
	gfsv1.RegisterReplicaServiceServer(server, s)
}

func (s *service) checkCluster(chunk *gfsv1.ChunkRef) error {
	if chunk.GetClusterId() != s.Store.ClusterID {
		return fault.Errorf(fault.Unavailable, "%s now belongs to another cluster", s.Addr)
	}
	return nil
}

// checkRead and checkWrite judge a caller that may be a user.
func (s *service) checkRead(ctx context.Context, chunk *gfsv1.ChunkRef) error {
	return cmp.Or(s.checkCluster(chunk), s.Guard.CheckRead(auth.Caller(ctx), chunk))
}

func (s *service) checkWrite(ctx context.Context, chunk *gfsv1.ChunkRef) error {
	return cmp.Or(s.checkCluster(chunk), s.Guard.CheckWrite(auth.Caller(ctx), chunk))
}

// replica returns the replica of a chunk at its version or a later one.
func (s *service) replica(chunk *gfsv1.ChunkRef) (*store.Replica, error) {
	if err := s.checkCluster(chunk); err != nil {
		return nil, err
	}
	return s.Store.Get(chunk.GetHandle(), chunk.GetVersion())
}

var errDamagedInTransit = fault.Errorf(fault.Unavailable, "data was damaged on its way to a chunkserver")
