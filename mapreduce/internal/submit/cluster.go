package submit

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/standalone"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Coordinator is a connection to one.
type Coordinator struct {
	pb.CoordinatorServiceClient
	pool *rpc.Pool
}

// Dial finds the coordinator as gfs.Connect finds the master.
func Dial(cfg gfs.Config) (*Coordinator, error) {
	target, err := discover.Resolve(cfg.Masters, cfg.Credentials)
	if err != nil {
		return nil, err
	}
	secret, err := auth.Load(target.Credentials)
	if err != nil {
		return nil, err
	}
	pool := rpc.NewPool(cfg.Dial, secret)
	masters := rpc.NewMasters(pool, target.Masters, cmp.Or(cfg.Timeout, time.Minute))
	return &Coordinator{pb.NewCoordinatorServiceClient(masters), pool}, nil
}

// Close ends the connection.
func (c *Coordinator) Close() error { return c.pool.Close() }

type cluster struct {
	fs          *gfs.Client
	coordinator *Coordinator
	temporary   *standalone.Temporary // nil for a cluster that was found
}

func connect(ctx context.Context, cfg gfs.Config) (*cluster, error) {
	fs, err := gfs.Connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	coordinator, err := Dial(cfg)
	if err != nil {
		return nil, errors.Join(err, fs.Close())
	}
	return &cluster{fs: fs, coordinator: coordinator}, nil
}

func connectTemporary(ctx context.Context, timeout time.Duration) (*cluster, error) {
	temporary, err := standalone.StartTemporary(ctx)
	if err != nil {
		return nil, err
	}
	c, err := connect(ctx, gfs.Config{Masters: []string{temporary.Addr()}, Credentials: temporary.Credentials(), Timeout: timeout})
	if err != nil {
		return nil, errors.Join(err, temporary.Close())
	}
	c.temporary = temporary
	return c, nil
}

func (c *cluster) close() error {
	c.fs.Close()
	c.coordinator.Close()
	if c.temporary != nil {
		return c.temporary.Close()
	}
	return nil
}
