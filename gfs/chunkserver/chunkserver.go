// Package chunkserver runs a server that stores replicas of chunks on local
// disks, and serves their reads and writes.
package chunkserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/service"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Config describes a chunkserver. Masters and Dirs are required.
type Config struct {
	// Masters are addresses of the cluster's masters; any one leads to the others.
	Masters []string
	// Dirs hold the replicas, one for each disk. An empty or absent one is initialised.
	Dirs []string
	// AcceptEmptyDisks also initialises an empty one that the others know to have
	// held data. Otherwise it is taken for a disk that is not mounted.
	AcceptEmptyDisks bool
	// Listen is the address to serve on. The default is a free port on loopback.
	Listen string
	// Advertise is the address that others dial, if that is not Listen.
	Advertise string
	// Host and Rack say what this server fails together with, and is near to.
	// Host defaults to the host name.
	Host, Rack string
	// ScrubRate bounds the background reading that finds silent damage, in bytes
	// a second. The default is 8 MiB.
	ScrubRate int64
	// Memory is the bytes that the server plans for. Clients wait or are refused before their data
	// and connections outgrow it. The default is 1 GiB, and the least is 128 MiB or two chunks.
	// The Go collector's own limit is left to the program.
	Memory int64
	// NoLocalReads sends data to a reader on this host as to any other. Otherwise, on Linux, it gets
	// a read-only descriptor of the replica's file, which it can keep after it has lost the right to read.
	NoLocalReads bool

	// Credentials names a server's credentials file. Without one, every caller is the admin.
	Credentials string
	// Insecure allows Listen to be other than loopback without TLS.
	Insecure bool
	// Logger defaults to none.
	Logger *slog.Logger
}

func (c Config) withDefaults() (_ Config, err error) {
	switch {
	case len(c.Masters) == 0:
		return c, fault.Errorf(fault.Invalid, "a chunkserver needs the address of a master")
	case len(c.Dirs) == 0 || slices.Contains(c.Dirs, ""):
		return c, fault.Errorf(fault.Invalid, "a chunkserver needs a directory")
	case c.ScrubRate < 0:
		return c, fault.Errorf(fault.Invalid, "the scrub rate cannot be negative")
	case c.Memory != 0 && c.Memory < minMemory:
		return c, fault.Errorf(fault.Invalid, "a chunkserver needs a --memory of at least %v", bytesize.Size(minMemory))
	case c.Host == "":
		c.Host, err = os.Hostname()
	}
	c.ScrubRate = cmp.Or(c.ScrubRate, 8<<20)
	c.Memory = cmp.Or(c.Memory, defaultMemory)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c, err
}

// Server is a running chunkserver.
type Server struct {
	addr string
	stop context.CancelFunc
	done chan struct{}
	err  error // set before done is closed
}

// Start returns once a master has heard of every replica. It waits for a
// master that is not up yet; ctx bounds only the start.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	return StartWired(ctx, cfg, wiring.Set{})
}

// StartWired is [Start] for this module's own programs and tests.
func StartWired(ctx context.Context, cfg Config, wires wiring.Set) (_ *Server, err error) {
	wires = wires.WithDefaults()
	if cfg, err = cfg.withDefaults(); err != nil {
		return nil, err
	}
	guard, err := auth.LoadGuard(cfg.Credentials)
	if err != nil {
		return nil, err
	}
	guard.LogRenewals(cfg.Logger)
	memory := memory(cfg.Memory)
	listener, err := rpc.Listen(rpc.ServerConfig{
		Listen: cfg.Listen, Advertise: cfg.Advertise, Insecure: cfg.Insecure, Guard: guard, Observer: wires.Observer,
		Memory: memory.forConnections(), StreamWindow: memory.streamWindow(),
		Descriptors: disk.MaxOpenFiles() / 2, // the others are for replicas and peers
	})
	if err != nil {
		return nil, err
	}
	replicas, err := store.Open(wires.FS, cfg.Dirs, cfg.Logger)
	if err != nil {
		listener.Close()
		return nil, err
	}

	var desk *loan.Desk
	if !cfg.NoLocalReads {
		if desk, err = loan.OpenDesk(); err != nil {
			cfg.Logger.Warn("readers on this host get their data like any other", "error", err)
		}
	}

	life, stop := context.WithCancel(context.Background())
	pool := rpc.NewPool(wires.Dial, guard.Credentials())
	leases := primary.NewTable(life, replicas, pool, listener.Addr())
	var background sync.WaitGroup
	shutDown := func(r *reporter) error {
		stop()
		listener.Close()
		desk.Close()
		r.resign(leases.Close())
		background.Wait()
		return errors.Join(pool.Close(), replicas.Close())
	}
	deletions := make(chan []*gfsv1.Deletion, 1)
	reporter := &reporter{
		pool: pool, seeds: cfg.Masters, store: replicas, leases: leases, logger: cfg.Logger,
		location:    &gfsv1.Location{Address: listener.Addr(), Host: cfg.Host, Rack: cfg.Rack},
		incarnation: rand.Uint64(), deletions: deletions, reported: make(chan struct{}),
		begin: func(terms *gfsv1.RegisterResponse) error {
			if err := memory.check(terms.GetChunkSize()); err != nil {
				return err
			}
			if err := replicas.Join(terms.GetClusterId(), terms.GetChunkSize(), cfg.AcceptEmptyDisks); err != nil {
				return err
			}
			rpc.FollowTrust(life, guard, pool, cfg.Masters)
			staged := stage.NewArea(memory.forWrites())
			background.Go(func() { staged.Watch(life) })
			service.Register(listener, service.Config{
				Store: replicas, Leases: leases, Pool: pool, Guard: guard, Addr: listener.Addr(),
				Staged: staged, ReadMemory: memory.forReads(), Desk: desk,
			})
			listener.Start()
			deadAfter := time.Duration(terms.GetDeadAfter())
			background.Go(func() { scrub(life, replicas, cfg.ScrubRate, deadAfter) })
			background.Go(func() { tidy(life, replicas, leases, deadAfter, deletions) })
			return nil
		},
	}
	s := &Server{addr: listener.Addr(), stop: stop, done: make(chan struct{})}
	go func() {
		s.err = errors.Join(reporter.run(life), shutDown(reporter))
		close(s.done)
	}()
	select {
	case <-reporter.reported:
	case <-s.done:
		return nil, s.err
	case <-ctx.Done():
		return nil, errors.Join(fmt.Errorf("%w while waiting for a master at %s", ctx.Err(), strings.Join(cfg.Masters, ",")), s.Close())
	}
	reporter.publish(wires.Observer)
	cfg.Logger.Info("chunkserver is serving", "address", s.addr, "cluster", replicas.ClusterID, "replicas", len(replicas.Handles()))
	return s, nil
}

// Addr returns the address that clients dial.
func (s *Server) Addr() string { return s.addr }

// Done is closed once the server has stopped, by Close or because a master refused it.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close stops the server. If it had stopped by itself, Close says why.
func (s *Server) Close() error {
	s.stop()
	<-s.done
	return s.err
}
