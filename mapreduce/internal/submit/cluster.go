package submit

import (
	"context"
	"errors"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/mapreduce/internal/temporary"
)

type cluster struct {
	fs          *gfs.Client
	coordinator *jobclient.Coordinator
	temporary   *temporary.Cluster // nil for a cluster that was found
}

func connect(ctx context.Context, cfg gfs.Config) (*cluster, error) {
	fs, err := gfs.Connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	coordinator, err := jobclient.Dial(cfg.Masters, cfg.Credentials, cfg.Timeout, cfg.Dial)
	if err != nil {
		return nil, errors.Join(err, fs.Close())
	}
	return &cluster{fs: fs, coordinator: coordinator}, nil
}

func connectTemporary(ctx context.Context, timeout time.Duration) (*cluster, error) {
	own, err := temporary.Start(ctx)
	if err != nil {
		return nil, err
	}
	c, err := connect(ctx, gfs.Config{Masters: own.Masters, Credentials: own.Credentials, Timeout: timeout})
	if err != nil {
		return nil, errors.Join(err, own.Close())
	}
	c.temporary = own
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
