// Package master runs the server that holds a cluster's metadata: the names,
// each file's chunks, and where their replicas are. File data never passes
// through it.
package master

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/repair"
	"github.com/gfskit/gfskit/gfs/master/internal/service"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/seam"
)

const maxLeaseTerm = time.Minute

// Server is a running master.
type Server struct {
	addr string
	stop context.CancelFunc
	done chan struct{}
	err  error // set before done is closed
}

// Start returns once the master has replayed its whole log and serves. ctx
// bounds only the start.
func Start(ctx context.Context, cfg Config) (_ *Server, err error) {
	if cfg, err = cfg.withDefaults(); err != nil {
		return nil, err
	}
	secret, err := auth.Load(cfg.Credentials)
	if err != nil {
		return nil, err
	}
	listener, err := rpc.Listen(rpc.ServerConfig{Listen: cfg.Listen, Advertise: cfg.Advertise, Insecure: cfg.Insecure, Secret: secret})
	if err != nil {
		return nil, err
	}
	seams := seam.From(ctx)
	dir, err := disk.Claim(seams.FS, cfg.Dir, "master", oplog.Format)
	if err != nil {
		listener.Close()
		return nil, err
	}
	store, err := openStore(ctx, dir, cfg)
	if err != nil {
		listener.Close()
		dir.Close()
		return nil, err
	}

	life, stop := context.WithCancel(context.Background())
	pool := rpc.NewPool(seams.Dial, secret)
	registry := cluster.NewRegistry(store, cfg.DeadAfter, cfg.Logger)
	leases := lease.NewManager(life, lease.Config{Store: store, Registry: registry, Pool: pool, Logger: cfg.Logger, Term: min(maxLeaseTerm, 2*cfg.DeadAfter)})
	store.OnFree = func(handles []namespace.Handle) {
		leases.Free(handles)
		registry.Free(handles)
	}
	monitor := repair.NewMonitor(store, registry)
	repairs := repair.NewScheduler(monitor, leases.Reshape, repair.Limits{Jobs: cfg.MaxRepairs, BytesPerSecond: cfg.RepairRate}, cfg.Logger)
	api := service.New(service.Config{
		Store: store, Registry: registry, Leases: leases, Monitor: monitor,
		Logger: cfg.Logger, Addr: listener.Addr(), DeadAfter: cfg.DeadAfter,
	})
	api.Register(listener)
	if cfg.Services != nil {
		cfg.Services(listener)
	}
	listener.Start()

	var background sync.WaitGroup
	background.Go(func() { repairs.Run(life) })
	background.Go(func() { every(life, registry.Interval(), func(context.Context) { registry.Tick() }) })
	background.Go(func() { every(life, registry.Interval(), leases.Expire) })
	background.Go(func() { every(life, registry.Interval(), api.Tidy) })

	s := &Server{addr: listener.Addr(), stop: stop, done: make(chan struct{})}
	go func() {
		select {
		case <-life.Done():
		case <-store.Done():
			stop()
		}
		s.err = store.Close() // first: it releases handlers that wait for a full disk
		listener.Close()
		background.Wait()
		s.err = errors.Join(s.err, pool.Close(), dir.Close())
		close(s.done)
	}()
	cfg.Logger.Info("master is serving", "address", s.addr, "cluster", dir.Stamp.Cluster, "dir", cfg.Dir)
	return s, nil
}

// openStore replays the log and begins an epoch.
func openStore(ctx context.Context, dir *disk.Dir, cfg Config) (*meta.Store, error) {
	store, err := meta.Open(oplog.Config{Dir: dir, Logger: cfg.Logger})
	if err != nil {
		return nil, err
	}
	if fixed := store.Settings().ChunkSize; fixed != 0 && cfg.ChunkSize != 0 && fixed != cfg.ChunkSize {
		err = fault.Errorf(fault.Invalid, "the cluster in %s was created with chunks of %v, which cannot change; leave --chunk-size out", cfg.Dir, bytesize.Size(fixed))
	}
	if err = cmp.Or(err, ctx.Err()); err == nil {
		err = store.StartEpoch(namespace.Settings{
			ClusterID: strings.ToLower(rand.Text()[:16]), ChunkSize: cmp.Or(cfg.ChunkSize, defaultChunkSize),
			Replication: cfg.Replication, Retention: cfg.TrashRetention,
		})
	}
	if err == nil && dir.Stamp.Cluster == "" {
		stamp := dir.Stamp
		stamp.Cluster = store.Settings().ClusterID
		err = dir.Restamp(stamp)
	}
	if err != nil {
		return nil, cmp.Or(store.Close(), err)
	}
	return store, nil
}

func every(ctx context.Context, interval time.Duration, do func(context.Context)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			do(ctx)
		}
	}
}

// Addr returns the address that clients and chunkservers dial.
func (s *Server) Addr() string { return s.addr }

// Done is closed once the master has stopped, by Close or because its log failed.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close stops the master. If it had stopped by itself, Close says why.
func (s *Server) Close() error {
	s.stop()
	<-s.done
	return s.err
}
