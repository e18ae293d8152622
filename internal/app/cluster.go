// Package app assembles daemons from the layers: a whole cluster in one process, and
// the gateway. It lies above them, so none of them imports it.
package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

// minShare is the least memory that a chunkserver takes.
const minShare = 128 * bytesize.MiB

// ClusterConfig describes a cluster. Only Dir is required.
type ClusterConfig struct {
	Dir string
	// Listen is the master's address. The other daemons take free ports on its host.
	Listen   string
	Insecure bool
	// Chunkservers defaults to 1, or to as many as Dir has had.
	Chunkservers int
	// Replication defaults to the number of chunkservers, up to 3.
	Replication               int
	ChunkSize                 int64
	DeadAfter, TrashRetention time.Duration
	Slots                     int
	// Memory is shared evenly by the master and the chunkservers. By default each has its own default.
	Memory int64
	// NoLocalReads is as in chunkserver.Config.
	NoLocalReads bool
	Logger       *slog.Logger
	// Wires are those of each daemon, under its own name.
	Wires wiring.Set
}

// A Cluster is a master, its chunkservers and a worker.
type Cluster struct {
	addr        string
	credentials string
	daemons     []daemon // in the order in which they started

	done     chan struct{}
	markDone func()
}

type daemon interface {
	Close() error
	Done() <-chan struct{}
}

// StartCluster returns once the cluster can run jobs. It admits only callers that can
// read a secret in Dir, because its worker runs whatever it is given.
func StartCluster(ctx context.Context, cfg ClusterConfig) (*Cluster, error) {
	c := &Cluster{done: make(chan struct{})}
	c.markDone = sync.OnceFunc(func() { close(c.done) })
	if err := c.start(ctx, cfg); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) start(ctx context.Context, cfg ClusterConfig) error {
	if err := disk.MkdirAll(disk.OS{}, cfg.Dir); err != nil {
		return err
	}
	chunkservers, err := countChunkservers(cfg)
	if err != nil {
		return err
	}
	share := cfg.Memory / int64(1+chunkservers)
	if cfg.Memory != 0 && share < minShare {
		return fmt.Errorf("--memory must be at least %v, which is %v for the master and for each chunkserver", bytesize.Size(minShare*(1+chunkservers)), bytesize.Size(minShare))
	}
	c.credentials = discover.CredentialsFile(cfg.Dir)
	if err := auth.Generate(c.credentials); err != nil {
		return err
	}
	log := cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	m, err := coordinator.StartWired(ctx, coordinator.Config{Master: master.Config{
		Dir: masterDir(cfg.Dir), Listen: cfg.Listen, Insecure: cfg.Insecure, Credentials: c.credentials,
		ChunkSize: cfg.ChunkSize, Replication: cmp.Or(cfg.Replication, min(3, chunkservers)),
		DeadAfter: cfg.DeadAfter, TrashRetention: cfg.TrashRetention, Memory: share, Logger: log.With("daemon", "master"),
	}}, cfg.Wires.Named("master"))
	if err != nil {
		return err
	}
	c.Add(m)
	c.addr = m.Addr()

	masters, listen := []string{c.addr}, ""
	if host, _, err := net.SplitHostPort(cfg.Listen); err == nil {
		listen = net.JoinHostPort(host, "0")
	}
	for i := range chunkservers {
		dir := chunkserverDir(cfg.Dir, i)
		server, err := chunkserver.StartWired(ctx, chunkserver.Config{
			Masters: masters, Dirs: []string{dir}, Listen: listen, Insecure: cfg.Insecure,
			Credentials: c.credentials, Memory: share, NoLocalReads: cfg.NoLocalReads, Logger: log.With("daemon", filepath.Base(dir)),
		}, cfg.Wires.Named(filepath.Base(dir)))
		if err != nil {
			return err
		}
		c.Add(server)
	}
	w, err := worker.StartWired(ctx, worker.Config{
		Masters: masters, Dir: cfg.Dir, Listen: listen, Insecure: cfg.Insecure,
		Credentials: c.credentials, Slots: cfg.Slots, Logger: log.With("daemon", "worker"),
	}, cfg.Wires.Named("worker"))
	if err != nil {
		return err
	}
	c.Add(w)
	// Every server has started, so the master need not wait for more. If this fails, it tries again by itself.
	if err := m.RaiseLevel(ctx); err != nil {
		log.Warn("the feature level has yet to rise", "error", err)
	}
	return nil
}

// CheckFormats fails if any server's part of dir is from a newer gfs. Each would refuse
// its own, but by then those that started before it would have written to theirs.
func CheckFormats(dir string) error {
	err := disk.CheckFormat(masterDir(dir), disk.MasterFormat)
	for i := range existingChunkservers(dir) {
		err = cmp.Or(err, disk.CheckFormat(chunkserverDir(dir, i), disk.ChunkserverFormat))
	}
	return err
}

func masterDir(dir string) string { return filepath.Join(dir, "master") }

func chunkserverDir(dir string, i int) string {
	return filepath.Join(dir, fmt.Sprint("chunkserver-", i))
}

func existingChunkservers(dir string) int {
	for n := 0; ; n++ {
		if _, err := os.Stat(chunkserverDir(dir, n)); err != nil {
			return n
		}
	}
}

// countChunkservers never leaves one out, since it may hold the only copy of a chunk.
func countChunkservers(cfg ClusterConfig) (int, error) {
	existing := existingChunkservers(cfg.Dir)
	n := cmp.Or(cfg.Chunkservers, existing, 1)
	if n < max(existing, 1) {
		return 0, fmt.Errorf("%s needs at least %d chunkservers, not %d", cfg.Dir, max(existing, 1), n)
	}
	return n, nil
}

// Add makes a running daemon part of the cluster, to stop before the others.
func (c *Cluster) Add(d daemon) {
	c.daemons = append(c.daemons, d)
	go func() {
		select {
		case <-d.Done():
			c.markDone()
		case <-c.done:
		}
	}()
}

// Addr returns the master's address.
func (c *Cluster) Addr() string { return c.addr }

// Credentials returns the file that admits a caller.
func (c *Cluster) Credentials() string { return c.credentials }

// Done is closed when any daemon stops. Close then stops the others and returns why.
func (c *Cluster) Done() <-chan struct{} { return c.done }

// Close stops the daemons and keeps their data.
func (c *Cluster) Close() error {
	c.markDone()
	var errs []error
	for _, d := range slices.Backward(c.daemons) {
		errs = append(errs, d.Close())
	}
	c.daemons = nil
	return errors.Join(errs...)
}
