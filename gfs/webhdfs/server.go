// Package webhdfs is a gateway that serves a cluster's files over the WebHDFS
// REST API, for Spark, Hadoop, pandas and others. It stores nothing, and does
// each request with the rights of its caller.
package webhdfs

import (
	"context"
	"log/slog"
	"maps"

	"github.com/gfskit/gfskit/gfs/webhdfs/internal/acting"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/internal/wiring"
)

// maxTransfers bounds the requests that hold buffers for file data.
const maxTransfers = 512

var service = front.Declare("gfs.webhdfs", "WebHDFS", maps.Keys(operations))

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
	front *front.Server
	*protocol
}

// Start returns once a master has answered and the gateway serves. ctx governs only the start.
// It serves files alone. server.StartGateway serves records too.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	return start(ctx, cfg, wiring.Set{})
}

func start(ctx context.Context, cfg Config, wires wiring.Set) (_ *Server, err error) {
	s := &Server{protocol: newProtocol()}
	s.front, err = front.Start(ctx, front.Config(cfg), wires, s.mount)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Addr returns the HOST:PORT for a webhdfs:// address, or with TLS a swebhdfs:// one.
func (s *Server) Addr() string { return s.front.Addr() }

// Done is closed when the gateway has stopped.
func (s *Server) Done() <-chan struct{} { return s.front.Done() }

// Close gives the requests in progress a moment to finish, and fails the rest.
func (s *Server) Close() error { return s.front.Close() }

// Mount is for this module's own gateway, which serves WebHDFS beside other protocols.
func Mount(ctx context.Context, on *front.Server) (front.Protocol, error) {
	return newProtocol().mount(ctx, on)
}

// protocol is what the requests to one gateway share.
type protocol struct {
	gateway   *front.Server
	cluster   *front.Cluster[acting.Session]
	transfers chan struct{} // a slot for each in progress
	appenders appenders
}

func newProtocol() *protocol {
	return &protocol{transfers: make(chan struct{}, maxTransfers), appenders: appenders{patience: appendPatience}}
}

func (p *protocol) mount(ctx context.Context, on *front.Server) (front.Protocol, error) {
	cluster, err := acting.Connect(ctx, on)
	if err != nil {
		return front.Protocol{}, err
	}
	p.gateway, p.cluster = on, cluster
	return front.Protocol{Prefix: pathPrefix, Serve: p.serve, Close: cluster.Close}, nil
}
