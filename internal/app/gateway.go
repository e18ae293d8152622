package app

import (
	"context"

	"github.com/gfskit/gfskit/gfs/webhdfs"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/recordio/gateway"
)

// GatewayConfig describes a gateway.
type GatewayConfig = webhdfs.Config

// Gateway is a running gateway.
type Gateway = front.Server

// StartGateway serves WebHDFS for files, and the routes for records, on one listener.
// It returns once a master has answered. ctx governs only the start.
func StartGateway(ctx context.Context, cfg GatewayConfig, wires wiring.Set) (*Gateway, error) {
	return front.Start(ctx, front.Config(cfg), wires, webhdfs.Mount, gateway.Mount)
}
