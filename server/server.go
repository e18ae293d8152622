// Package server starts the daemons that serve more than one layer, for programs that
// embed a cluster. A master and a chunkserver start from their own packages.
package server

import (
	"context"

	"github.com/gfskit/gfskit/gfs/webhdfs"
	"github.com/gfskit/gfskit/internal/app"
	"github.com/gfskit/gfskit/internal/wiring"
)

// GatewayConfig describes a gateway.
type GatewayConfig = webhdfs.Config

// Gateway is a running gateway.
type Gateway struct{ running *app.Gateway }

// StartGateway runs what `gfs gateway` runs: files at /webhdfs/v1, and records at /records/v1.
// It returns once a master has answered and the gateway serves. ctx governs only the start.
func StartGateway(ctx context.Context, cfg GatewayConfig) (*Gateway, error) {
	running, err := app.StartGateway(ctx, cfg, wiring.Set{})
	if err != nil {
		return nil, err
	}
	return &Gateway{running}, nil
}

// Addr returns the HOST:PORT that clients use.
func (g *Gateway) Addr() string { return g.running.Addr() }

// Done is closed when the gateway has stopped.
func (g *Gateway) Done() <-chan struct{} { return g.running.Done() }

// Close ends long polls, gives other requests a moment to finish, and fails the rest.
func (g *Gateway) Close() error { return g.running.Close() }
