// Package gateway assembles the gateway daemon: WebHDFS for files, and the routes
// for records, on one listener. Neither protocol's layer may import the other's.
package gateway

import (
	"context"

	"github.com/gfskit/gfskit/gfs/webhdfs"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/internal/wiring"
	records "github.com/gfskit/gfskit/recordio/gateway"
)

// Config describes a gateway.
type Config = webhdfs.Config

// Server is a running gateway.
type Server = front.Server

// Start returns once a master has answered and the gateway serves. ctx governs only the start.
func Start(ctx context.Context, cfg Config, wires wiring.Set) (*Server, error) {
	return front.Start(ctx, front.Config(cfg), wires, webhdfs.Mount, records.Mount)
}
