// Package front is what the protocols of a gateway share: one listener, one way
// to know who is calling, and one record of each request.
package front

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/web"
	"github.com/gfskit/gfskit/internal/wiring"
)

// Config has the fields of webhdfs.Config, which describes them.
type Config struct {
	Masters     []string
	Credentials string
	Listen      string
	Advertise   string
	Insecure    bool
	Host, Rack  string
	Logger      *slog.Logger
}

// A Protocol serves the paths that start with its prefix.
type Protocol struct {
	Prefix string
	Serve  http.HandlerFunc
	// Close is called once the listener has closed.
	Close func() error
}

// A Mount starts a protocol for a gateway that has its port, and does not serve yet.
type Mount func(context.Context, *Server) (Protocol, error)

// Server is a running gateway.
type Server struct {
	Log *slog.Logger

	addr      string
	target    Target
	guard     *auth.Guard
	observer  observe.Observer
	http      *web.Server
	pool      *rpc.Pool // for the guard
	protocols []Protocol

	closing, life context.Context
	drain, stop   context.CancelFunc
	close         func() error
}

// Start returns once a master has answered and the gateway serves. ctx governs only the
// start. The first protocol also answers for the paths that have no protocol's prefix.
func Start(ctx context.Context, cfg Config, wires wiring.Set, mounts ...Mount) (*Server, error) {
	found, err := discover.Resolve(cfg.Masters, cfg.Credentials)
	if err != nil {
		return nil, err
	}
	s := &Server{
		Log: cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)), observer: wires.WithDefaults().Observer,
		target: Target{
			Masters: found.Masters, Credentials: found.Credentials, Host: cfg.Host, Rack: cfg.Rack,
			Timeout: clusterTimeout, Dial: wires.Dial,
		},
	}
	if s.guard, err = auth.LoadGuard(found.Credentials); err != nil {
		return nil, err
	}
	if err := s.listen(cfg); err != nil {
		return nil, err
	}
	s.life, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.closing, s.drain = context.WithCancel(s.life)
	s.close = sync.OnceValue(s.shutDown)
	s.pool = rpc.NewPool(s.target.Dial, s.guard.Credentials())
	if err := s.mount(ctx, mounts); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	rpc.FollowTrust(s.life, s.guard, s.pool, found.Masters)
	s.http.Start(http.HandlerFunc(s.serve))
	for _, protocol := range s.protocols {
		s.Log.Info("gateway is serving", "url", s.URL()+protocol.Prefix)
	}
	return s, nil
}

func (s *Server) listen(cfg Config) (err error) {
	if host, _, err := net.SplitHostPort(cfg.Advertise); cfg.Advertise != "" && (err != nil || host == "") {
		return fault.Errorf(fault.Invalid, "--advertise %q is not HOST:PORT", cfg.Advertise)
	}
	s.http, err = web.Listen(web.Config{
		Listen: cmp.Or(cfg.Listen, "127.0.0.1:0"), Insecure: cfg.Insecure, Credentials: s.guard.Credentials(),
		Names: []string{cfg.Advertise, cfg.Host}, Logger: s.Log,
	})
	if err == nil {
		_, bound, _ := strings.Cut(s.URL(), "://")
		s.addr = cmp.Or(cfg.Advertise, bound)
	}
	return err
}

func (s *Server) mount(ctx context.Context, mounts []Mount) error {
	if err := s.observer.Listening(s.addr, s.guard); err != nil {
		return err
	}
	for _, mount := range mounts {
		protocol, err := mount(ctx, s)
		if err != nil {
			return err
		}
		s.protocols = append(s.protocols, protocol)
	}
	return nil
}

func (s *Server) serve(w http.ResponseWriter, h *http.Request) {
	// Files and records are users' bytes: no browser may run them, or keep them.
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; frame-ancestors 'none'")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")

	found := slices.IndexFunc(s.protocols, func(p Protocol) bool { return strings.HasPrefix(h.URL.Path, p.Prefix) })
	s.protocols[max(found, 0)].Serve(w, h.WithContext(observe.Operation(h.Context())))
}

// Addr returns the HOST:PORT that clients use.
func (s *Server) Addr() string { return s.addr }

// URL returns the scheme, host and port that are listened on.
func (s *Server) URL() string { return s.http.URL() }

// Closing ends when Close begins, for requests that would otherwise go on waiting.
func (s *Server) Closing() context.Context { return s.closing }

// Life ends when the gateway has stopped, for work that outlives its request.
func (s *Server) Life() context.Context { return s.life }

// Done is closed when the gateway has stopped.
func (s *Server) Done() <-chan struct{} { return s.life.Done() }

// Close gives the requests in progress a moment to finish, and fails the rest.
func (s *Server) Close() error { return s.close() }

func (s *Server) shutDown() error {
	s.drain()
	s.http.Close()
	s.stop()
	err := s.pool.Close()
	for _, protocol := range s.protocols {
		err = errors.Join(err, protocol.Close())
	}
	return err
}
