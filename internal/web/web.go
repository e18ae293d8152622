// Package web is HTTP as every daemon serves it, under the rules of its RPC
// port: TLS if the credentials have it, and otherwise loopback only.
package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"golang.org/x/net/netutil"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	maxConnections = 1024 // more wait to be accepted
	maxStreams     = 32   // of one HTTP/2 connection
	maxHeaderBytes = 16 << 10

	headerTimeout = 10 * time.Second
	// A handler that needs longer moves its deadlines with an http.ResponseController.
	requestTimeout = time.Minute
	idleTimeout    = time.Minute
	drainTimeout   = 2 * time.Second
)

// Config says where a server listens.
type Config struct {
	Listen      string
	Insecure    bool              // allow an address other than loopback without TLS
	Credentials *auth.Credentials // may be nil
	// Names are those that callers may use without TLS, beside IP addresses,
	// localhost, the host name and the one in Listen. Ports are ignored.
	Names  []string
	Logger *slog.Logger
}

// Server is an HTTP server bound to its port.
type Server struct {
	http     http.Server
	listener net.Listener
	url      string
	names    []string
}

// Listen binds the port. Call Start to serve on it.
func Listen(cfg Config) (*Server, error) {
	bind, err := net.ResolveTCPAddr("tcp", cfg.Listen)
	if err != nil {
		return nil, fault.Errorf(fault.Invalid, "cannot serve HTTP on %q, which must be HOST:PORT: %v", cfg.Listen, err)
	}
	if !bind.IP.IsLoopback() && !cfg.Insecure && !cfg.Credentials.UseTLS() {
		return nil, fault.Errorf(fault.Invalid, "refusing to serve HTTP on %s, which is not loopback, without TLS; pass --credentials from `gfs credentials init`, or --insecure if the network is trusted", cfg.Listen)
	}
	listener, err := net.ListenTCP("tcp", bind)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP on %s: %w", cfg.Listen, errors.Unwrap(err))
	}
	logger := cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	s := &Server{listener: netutil.LimitListener(listener, maxConnections), http: http.Server{
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, HTTP2: &http.HTTP2Config{MaxConcurrentStreams: maxStreams},
		ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelDebug), // anyone can cause these
	}}
	machine, _ := os.Hostname() // without one, callers use another name
	for _, name := range append([]string{"localhost", machine, cfg.Listen}, cfg.Names...) {
		if host := hostOf(name); host != "" {
			s.names = append(s.names, host)
		}
	}
	scheme, host := "http://", hostOf(cfg.Listen)
	if cfg.Credentials.UseTLS() {
		scheme, s.http.TLSConfig = "https://", cfg.Credentials.ServerTLS()
		s.http.TLSConfig.MinVersion = tls.VersionTLS12 // for scrapers and proxies
	}
	if host == "" || bind.IP.IsUnspecified() {
		host = cmp.Or(machine, "localhost")
	}
	s.url = scheme + net.JoinHostPort(host, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	return s, nil
}

// Start serves in the background. The handler authenticates its own callers.
func (s *Server) Start(handler http.Handler) {
	s.http.Handler = s.screen(handler)
	if s.http.TLSConfig != nil {
		go s.http.ServeTLS(s.listener, "", "") //nolint:errcheck // It retries what can pass, so it ends only with Close.
	} else {
		go s.http.Serve(s.listener) //nolint:errcheck // As above.
	}
}

// URL returns the server's scheme, host and port.
func (s *Server) URL() string { return s.url }

// Close frees the port, and gives the requests in progress a moment to finish.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
	s.listener.Close() // in case it never served
}
