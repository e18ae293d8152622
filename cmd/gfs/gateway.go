package main

import (
	"context"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/app"
	"github.com/gfskit/gfskit/internal/wiring"
)

// defaultGateway has the port that Hadoop assumes for webhdfs://HOST.
const defaultGateway = "127.0.0.1:9870"

func newGatewayCommand() *cobra.Command {
	var (
		at     endpoint
		member membership
	)
	cmd := &cobra.Command{
		Use:   "gateway --master ADDRS [--listen ADDR]",
		Short: "Run an HTTP gateway: WebHDFS for files, and records for any language",
		Long: `Serve the cluster's files at webhdfs://ADDR, or with TLS at swebhdfs://ADDR, and its topics
and record files at http://ADDR/records/v1/PATH, or https. Callers show a token from 'gfs token',
and have their own rights. It stores nothing, so run as many as you need.`,
		Example: `  gfs gateway --master 127.0.0.1:7700
  gfs gateway --master 10.0.0.1:7700 --listen 10.0.0.5:9871 --credentials /etc/gfs/server.pem`,
		Args: operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd, "gateway", func(ctx context.Context, logger *slog.Logger, wires wiring.Set) (daemon, error) {
				return app.StartGateway(ctx, app.GatewayConfig{
					Masters: member.masters, Host: member.host, Rack: member.rack, Logger: logger,
					Listen: at.listen, Advertise: at.advertise, Credentials: at.credentials, Insecure: at.insecure,
				}, wires)
			})
		},
	}
	at.register(cmd.Flags(), defaultGateway)
	member.register(cmd)
	return acceptEnvironment(cmd)
}
