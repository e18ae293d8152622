// Package master runs the server that holds a cluster's metadata: the names,
// each file's chunks, and where their replicas are. File data never passes
// through it. One master will do; with three or five, they elect a leader.
//
// To run jobs too, start it through package mapreduce/coordinator.
package master

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/gate"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/gfs/master/internal/peers"
	"github.com/gfskit/gfskit/gfs/master/internal/repair"
	"github.com/gfskit/gfskit/gfs/master/internal/service"
	"github.com/gfskit/gfskit/gfs/master/internal/upgrade"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
)

const (
	role = "master"
	// handOverFor is about what an election would take instead.
	handOverFor = 500 * time.Millisecond
)

// Server is a running master.
type Server struct {
	cfg        Config
	wires      wiring.Set
	life       context.Context
	stop       context.CancelCauseFunc
	background sync.WaitGroup
	done       chan struct{}
	err        error // set before done is closed

	listener *rpc.Server
	gate     gate.Gate
	dir      *disk.Dir
	parts    service.Parts // Log, Registry, Monitor and Raiser are set by open
	led      chan struct{} // closed when it first serves as the leader
}

// Start returns once the master serves. A lone one has then replayed its whole
// log; one with peers does not wait for them. ctx bounds only the start.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	return StartWired(ctx, cfg, wiring.Set{})
}

// StartWired is [Start] for this module's own programs and tests.
func StartWired(ctx context.Context, cfg Config, wires wiring.Set) (_ *Server, err error) {
	wires = wires.WithDefaults()
	if cfg, err = cfg.withDefaults(); err != nil {
		return nil, err
	}
	s := &Server{cfg: cfg, wires: wires, done: make(chan struct{}), led: make(chan struct{})}
	s.life, s.stop = context.WithCancelCause(context.Background())
	if err := s.claim(); err != nil {
		s.stop(nil)
		return nil, err
	}
	s.publish(wires.Observer)
	opened, formed := make(chan struct{}), s.dir.Stamp.Group != ""
	s.background.Go(func() { s.stop(s.run(opened)) })
	go s.shutDown()

	// Forming a group can take as long as its other masters take to come up.
	if formed || s.parts.Peers.Lone() {
		if err = s.await(ctx, opened); err == nil && s.parts.Log.View().Alone() {
			err = s.await(ctx, s.led)
		}
	}
	if err != nil {
		return nil, err
	}
	cfg.Logger.Info("master is serving", "address", s.Addr(), "dir", cfg.Dir)
	return s, nil
}

// claim takes the port and the directory.
func (s *Server) claim() error {
	cfg := s.cfg
	guard, err := auth.LoadGuard(cfg.Credentials)
	if err != nil {
		return err
	}
	guard.LogRenewals(cfg.Logger)
	s.listener, err = rpc.Listen(rpc.ServerConfig{
		Listen: cfg.Listen, Advertise: cfg.Advertise, Insecure: cfg.Insecure, Guard: guard,
		Memory: cfg.Memory / 2, Observer: s.wires.Observer, Otherwise: s.gate.Handle,
	})
	if err != nil {
		return err
	}
	self := &oplogv1.Member{Address: s.Addr(), Shadow: cfg.Shadow}
	if listed := slices.Contains(cfg.Peers, s.Addr()); listed && cfg.Shadow {
		err = fault.Errorf(fault.Invalid, "--peers lists the voting masters, which a shadow is not; leave %s out", s.Addr())
	} else if !listed && !cfg.Shadow && len(cfg.Peers) > 0 {
		err = fault.Errorf(fault.Invalid, "--peers must list this master too, as %s; or set --advertise to its entry", s.Addr())
	} else if s.dir, err = disk.Claim(s.wires.FS, cfg.Dir, role, oplog.Format); err == nil {
		if self.Id, err = oplog.Identify(s.dir); err != nil {
			s.dir.Close()
		}
	}
	if err != nil {
		s.listener.Close()
		return err
	}
	pool := rpc.NewPool(s.wires.Dial, guard.Credentials())
	store := meta.New()
	group := peers.New(s.life, peers.Config{Self: self, Peers: cfg.Peers, Pool: pool, Logger: cfg.Logger, Level: store.Level}, s.dir.Stamp.Group)
	s.parts = service.Parts{Store: store, Peers: group, Pool: pool, Guard: guard, Logger: cfg.Logger, DeadAfter: cfg.DeadAfter}
	s.parts.Store.OnTrust = guard.Learn
	s.gate.Peers, s.gate.Cluster = group, func() string { return s.parts.Store.Settings().ClusterID }
	group.Register(s.listener)
	s.listener.Start()
	return nil
}

func (s *Server) await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-s.done:
		return s.err
	case <-ctx.Done():
		return errors.Join(ctx.Err(), s.Close())
	}
}

// run returns why the master has to stop.
func (s *Server) run(opened chan<- struct{}) error {
	if err := s.open(); err != nil {
		return err
	}
	close(opened)
	log := s.parts.Log
	defer context.AfterFunc(s.life, func() { log.Close() })() // which ends any reign
	s.background.Go(func() { s.stop(s.parts.Peers.Belong(s.life)) })
	s.background.Go(func() { every(s.life, s.parts.Registry.Interval(), func(context.Context) { s.parts.Registry.Tick() }) })
	for {
		select {
		case reign := <-log.Reigns():
			s.lead(reign)
		case <-log.Done():
			s.err = log.Close()
			return s.err
		}
	}
}

func (s *Server) open() error {
	p := &s.parts
	if p.Peers.Name() == "" {
		if err := p.Peers.Form(s.life, s.dir, p.Store); err != nil {
			return err
		}
	}
	log, err := oplog.Open(oplog.Config{Dir: s.dir, Transport: p.Peers, Logger: p.Logger}, p.Store)
	if err != nil {
		return err
	}
	if log.View().Alone() {
		// Two groups with one cluster's chunkservers would delete each other's chunks.
		if rival := p.Peers.Rival(s.life); rival != "" {
			log.Close()
			return fault.Errorf(fault.Invalid, "the master at %s still has a leader, so this one must not lead alone; to join them, use an empty directory", rival)
		}
	}
	if fixed := p.Store.Settings().ChunkSize; fixed != 0 && s.cfg.ChunkSize != 0 && fixed != s.cfg.ChunkSize {
		log.Close()
		return fault.Errorf(fault.Invalid, "the cluster in %s was created with chunks of %v, which cannot change; leave --chunk-size out", s.cfg.Dir, bytesize.Size(fixed))
	}
	p.Log, p.Registry = log, cluster.NewRegistry(p.Store, p.DeadAfter, p.Logger)
	p.Monitor = repair.NewMonitor(p.Store, p.Registry)
	p.Raiser = &upgrade.Raiser{Store: p.Store, Log: log, Peers: p.Peers, Registry: p.Registry, Logger: p.Logger}
	p.Peers.Attach(log)
	always, stale := p.Follow()
	s.gate.Lost = log.Lost
	s.gate.Always.Store(&always)
	s.gate.Stale.Store(&stale)
	return nil
}

func (s *Server) shutDown() {
	<-s.life.Done()
	s.background.Wait()
	s.listener.Close()
	if cause := context.Cause(s.life); s.err == nil && !errors.Is(cause, context.Canceled) {
		s.err = cause
	}
	if stamp := s.dir.Stamp; errors.Is(s.err, peers.ErrStartOver) {
		stamp.Group = "" // it has never been sent a command
		s.err = errors.Join(s.err, s.dir.Restamp(stamp))
	}
	s.err = errors.Join(s.err, s.parts.Pool.Close(), s.dir.Close())
	close(s.done)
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
func (s *Server) Addr() string { return s.listener.Addr() }

// RaiseLevel is for a program that has itself started every server of the cluster.
// It raises the feature level now, where a master would first give other servers
// time to report. It fails unless this master leads, and all that it has heard from
// know the new level.
func (s *Server) RaiseLevel(ctx context.Context) error {
	if !s.leads() {
		return oplog.ErrDeposed
	}
	return s.parts.Raiser.Raise(ctx)
}

// Done is closed once the master has stopped: by Close, because its log failed,
// or because it was removed from its cluster.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close stops the master, after handing the lead to a peer. If it had stopped by itself, Close says why.
func (s *Server) Close() error {
	select {
	case <-s.led:
		ctx, cancel := context.WithTimeout(s.life, handOverFor)
		s.parts.Log.Abdicate(ctx)
		cancel()
	default:
	}
	s.stop(nil)
	<-s.done
	return s.err
}
