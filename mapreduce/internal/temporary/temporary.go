// Package temporary is the cluster on which a program runs its jobs if there is no
// other: a master, a chunkserver and a worker in the program's own process. It belongs
// to the runner, and not to internal/app, since every job's program links it.
package temporary

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

// A Cluster keeps its data only until it is closed.
type Cluster struct {
	// Masters and Credentials are what a client needs. The credentials admit
	// only this user, because the worker runs whatever it is given.
	Masters     []string
	Credentials string

	dir     string
	lock    io.Closer
	daemons []io.Closer // in the order in which they started
}

// Start starts a cluster in the system's temporary directory. It also
// removes those of processes that were killed before they could.
func Start(ctx context.Context) (*Cluster, error) {
	removeAbandoned(os.TempDir())
	dir, lock, err := makeDir()
	if err != nil {
		return nil, err
	}
	c := &Cluster{Credentials: discover.CredentialsFile(dir), dir: dir, lock: lock}
	if err := c.start(ctx); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) start(ctx context.Context) error {
	if err := auth.Generate(c.Credentials); err != nil {
		return err
	}
	m, err := coordinator.Start(ctx, coordinator.Config{
		Master: master.Config{Dir: filepath.Join(c.dir, "master"), Credentials: c.Credentials, Replication: 1},
	})
	if err != nil {
		return err
	}
	c.Masters, c.daemons = []string{m.Addr()}, append(c.daemons, m)

	chunks := filepath.Join(c.dir, "chunkserver")
	s, err := chunkserver.Start(ctx, chunkserver.Config{Masters: c.Masters, Credentials: c.Credentials, Dirs: []string{chunks}})
	if err != nil {
		return err
	}
	c.daemons = append(c.daemons, s)

	w, err := worker.Start(ctx, worker.Config{Masters: c.Masters, Credentials: c.Credentials, Dir: c.dir})
	if err != nil {
		return err
	}
	c.daemons = append(c.daemons, w)

	// No other server will come, so the master need not wait. If this fails, it tries again by itself.
	_ = m.RaiseLevel(ctx)
	return nil
}

// Close stops the cluster and removes its data.
func (c *Cluster) Close() (err error) {
	for _, daemon := range slices.Backward(c.daemons) {
		err = errors.Join(err, daemon.Close())
	}
	return errors.Join(err, os.RemoveAll(c.dir), c.lock.Close())
}
