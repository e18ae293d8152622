package front

import (
	"context"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

// clusterTimeout lets an error reach Hadoop's client, which waits for a minute.
const clusterTimeout = 50 * time.Second

var (
	// ErrFromPage refuses a request for which [FromPage] holds.
	ErrFromPage = fault.Errorf(fault.Permission, "the gateway refuses requests from web pages")
	// ErrAnonymous refuses a request that shows no credentials at all. Each protocol says how to show some.
	ErrAnonymous = fault.Errorf(fault.Permission, "the gateway needs a token from `gfs token`")
)

// FromPage reports whether a browser says that a page is behind a request. A link counts too.
func FromPage(h *http.Request) bool {
	site := h.Header.Get("Sec-Fetch-Site")
	return h.Header.Get("Origin") != "" || site != "" && site != "none"
}

// Authenticate returns the holder of token, or else of the request's Authorization header or certificate.
func (s *Server) Authenticate(h *http.Request, token string) (auth.Identity, error) {
	caller, err := s.guard.Authenticate(h, token)
	shown := token != "" || h.Header.Get(auth.BearerHeader) != "" || h.TLS != nil && len(h.TLS.PeerCertificates) > 0
	if fault.KindOf(err) == fault.Permission && !shown {
		return caller, ErrAnonymous
	}
	return caller, err
}

// Target is the gfs.Config with which a gateway reaches its cluster. A leaf cannot name that type.
type Target struct {
	Masters     []string
	Credentials string
	Host, Rack  string
	Timeout     time.Duration
	StaleReads  bool
	Dial        func(ctx context.Context, addr string) (net.Conn, error)
}

// A Cluster holds a client that has a server's rights, and lends it out only as a
// session S with a caller's. A session must neither hand over its client nor use a
// context that it has not derived from its own. Then no handler can act as the server.
type Cluster[S any] struct {
	client  io.Closer
	session func(context.Context) S
}

// Connect waits for a master for as long as it takes, since daemons start in any order.
func Connect[C io.Closer, S any](
	ctx context.Context, s *Server, connect func(context.Context, Target) (C, error), session func(context.Context, C) S,
) (*Cluster[S], error) {
	for {
		client, err := connect(ctx, s.target)
		if err == nil {
			return &Cluster[S]{client, func(ctx context.Context) S { return session(ctx, client) }}, nil
		}
		if ctx.Err() != nil || !fault.Transient(err) {
			return nil, err
		}
		s.Log.Warn("waiting for a master", "error", err)
	}
}

// As returns the cluster as caller may use it, until ctx ends.
func (c *Cluster[S]) As(ctx context.Context, caller auth.Identity) S {
	return c.session(auth.As(ctx, caller))
}

// Close fails what is in progress.
func (c *Cluster[S]) Close() error { return c.client.Close() }
