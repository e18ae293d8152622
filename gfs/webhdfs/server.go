// Package webhdfs is a gateway that serves a cluster's files over the WebHDFS
// REST API, for Spark, Hadoop, pandas and others. It stores nothing, and does
// each request with the rights of its caller.
package webhdfs

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/webhdfs/internal/acting"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/seam"
	"github.com/gfskit/gfskit/internal/trust"
	"github.com/gfskit/gfskit/internal/web"
)

const (
	// maxTransfers bounds the requests that hold buffers for file data.
	maxTransfers = 512
	// clusterTimeout lets an error reach Hadoop's client, which waits for a minute.
	clusterTimeout = 50 * time.Second
)

// Config describes a gateway.
type Config struct {
	// Masters and Credentials default as a client's do. The credentials must be a server's.
	Masters     []string
	Credentials string
	// Listen defaults to a free port on loopback.
	Listen string
	// Advertise is the HOST:PORT that clients use, if it is not the one listened on.
	Advertise string
	// Insecure allows an address other than loopback without TLS.
	Insecure bool
	// Host and Rack say where the gateway is, so that it reads the nearest replica.
	Host, Rack string
	Logger     *slog.Logger
}

// Server is a running gateway.
type Server struct {
	addr     string
	log      *slog.Logger
	guard    *auth.Guard
	observer observe.Observer
	http     *web.Server
	pool     *rpc.Pool // for the guard
	cluster  *acting.Cluster

	transfers chan struct{} // a slot for each in progress
	appenders appenders

	life  context.Context
	stop  context.CancelFunc
	close func() error
}

// Start returns once a master has answered and the gateway serves. ctx governs only the start.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	target, err := discover.Resolve(cfg.Masters, cfg.Credentials)
	if err != nil {
		return nil, err
	}
	s := &Server{
		log: cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)), observer: observe.From(ctx),
		transfers: make(chan struct{}, maxTransfers), appenders: appenders{patience: appendPatience},
	}
	if s.guard, err = auth.LoadGuard(target.Credentials); err != nil {
		return nil, err
	}
	if err := s.listen(cfg); err != nil {
		return nil, err
	}
	if err = s.observer.Listening(s.addr, s.guard); err == nil {
		s.cluster, err = s.connect(ctx, gfs.Config{
			Masters: target.Masters, Credentials: target.Credentials, Host: cfg.Host, Rack: cfg.Rack, Timeout: clusterTimeout,
			Dial: seam.From(ctx).Dial,
		})
	}
	if err != nil {
		s.http.Close()
		return nil, err
	}
	s.life, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.close = sync.OnceValue(s.shutDown)
	s.pool = rpc.NewPool(seam.From(ctx).Dial, s.guard.Credentials())
	trust.Follow(s.life, s.guard, s.pool, target.Masters)
	s.http.Start(http.HandlerFunc(s.serve))
	s.log.Info("gateway is serving", "url", s.http.URL()+pathPrefix)
	return s, nil
}

func (s *Server) listen(cfg Config) (err error) {
	if host, _, err := net.SplitHostPort(cfg.Advertise); cfg.Advertise != "" && (err != nil || host == "") {
		return fault.Errorf(fault.Invalid, "--advertise %q is not HOST:PORT", cfg.Advertise)
	}
	s.http, err = web.Listen(web.Config{
		Listen: cmp.Or(cfg.Listen, "127.0.0.1:0"), Insecure: cfg.Insecure, Credentials: s.guard.Credentials(),
		Names: []string{cfg.Advertise, cfg.Host}, Logger: s.log,
	})
	if err == nil {
		_, bound, _ := strings.Cut(s.http.URL(), "://")
		s.addr = cmp.Or(cfg.Advertise, bound)
	}
	return err
}

// connect waits for a master for as long as it takes, since daemons start in any order.
func (s *Server) connect(ctx context.Context, cfg gfs.Config) (*acting.Cluster, error) {
	for {
		cluster, err := acting.Connect(ctx, cfg)
		if ctx.Err() != nil || !fault.Transient(err) {
			return cluster, err
		}
		s.log.Warn("waiting for a master", "error", err)
	}
}

// Addr returns the HOST:PORT for a webhdfs:// address, or with TLS a swebhdfs:// one.
func (s *Server) Addr() string { return s.addr }

// Done is closed when the gateway has stopped.
func (s *Server) Done() <-chan struct{} { return s.life.Done() }

// Close gives the requests in progress a moment to finish, and fails the rest.
func (s *Server) Close() error { return s.close() }

func (s *Server) shutDown() error {
	s.http.Close()
	s.stop()
	return errors.Join(s.cluster.Close(), s.pool.Close())
}
