package main

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs/webhdfs"
	"github.com/gfskit/gfskit/internal/disk"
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
		Short: "Run a WebHDFS gateway, for Spark, Hadoop and pandas",
		Long: `Serve the cluster's files at webhdfs://ADDR, or with TLS at swebhdfs://ADDR. Callers show
a token from 'gfs token', and have their own rights. It stores nothing, so run as many as you need.`,
		Example: `  gfs gateway --master 127.0.0.1:7700
  gfs gateway --master 10.0.0.1:7700 --listen 10.0.0.5:9871 --credentials /etc/gfs/server.pem`,
		Args: operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd, "gateway", func(ctx context.Context, logger *slog.Logger) (daemon, error) {
				return webhdfs.Start(ctx, webhdfs.Config{
					Masters: member.masters, Host: member.host, Rack: member.rack, Logger: logger,
					Listen: at.listen, Advertise: at.advertise, Credentials: at.credentials, Insecure: at.insecure,
				})
			})
		},
	}
	at.register(cmd.Flags(), defaultGateway)
	member.register(cmd)
	return acceptEnvironment(cmd)
}

// lastGateway is where 'gfs up' last had its gateway.
type lastGateway struct {
	Version int    `json:"version"`
	Address string `json:"address"`
}

// startSteadyGateway keeps to one port from start to start for as long as that
// is free, because users' scripts and Hadoop's tokens name it.
func startSteadyGateway(ctx context.Context, dir string, config webhdfs.Config) (*webhdfs.Server, error) {
	const version = 1
	file := filepath.Join(dir, "gateway.json")
	var last lastGateway
	config.Listen = defaultGateway
	if data, err := os.ReadFile(file); err == nil && json.Unmarshal(data, &last) == nil && last.Version == version {
		config.Listen = last.Address
	}
	gateway, err := webhdfs.Start(ctx, config)
	if errors.Is(err, syscall.EADDRINUSE) {
		config.Logger.Warn("the gateway's port is taken, so it moves to another", "address", config.Listen)
		config.Listen = anyLoopbackPort
		gateway, err = webhdfs.Start(ctx, config)
	}
	if err != nil || gateway.Addr() == last.Address {
		return gateway, err
	}
	data, err := json.Marshal(lastGateway{version, gateway.Addr()})
	if err == nil {
		err = disk.WriteFile(disk.OS{}, file, data)
	}
	if err != nil {
		return nil, errors.Join(err, gateway.Close())
	}
	return gateway, nil
}
