package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/app"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/wiring"
)

const (
	dashboardPrefix    = "dashboard: "
	gatewayPrefix      = "gateway: "
	dashboardTokenLife = 7 * 24 * time.Hour
)

func newUpCommand() *cobra.Command {
	var (
		config   app.ClusterConfig
		tuning   settings
		chosen   ports
		detached bool
		child    bool
	)
	cmd := &cobra.Command{
		Use:   "up [--data DIR] [--chunkservers N] [--http ADDR] [--gateway ADDR] [--detach]",
		Short: "Run a whole cluster on this machine",
		Long: `Run a master, chunkservers, a worker and a gateway in one process, until Ctrl-C or 'gfs down'.
The data stays for the next time. Other commands find the cluster through GFS_DATA.`,
		Example: `  gfs up --detach
  GFS_DATA=/srv/gfs gfs up --chunkservers 3`,
		Args: operands(),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if config.Dir, err = dataDir(config.Dir); err != nil {
				return err
			}
			if other, ok := discover.Running(config.Dir); ok {
				return fmt.Errorf("a cluster is already running on %s (process %d); stop it with 'gfs down'", config.Dir, other.PID)
			}
			if err := app.CheckFormats(config.Dir); err != nil {
				return err
			}
			if detached {
				return detach(cmd, config.Dir)
			}
			terminal := cmd.ErrOrStderr()
			if child {
				terminal = cmd.OutOrStdout() // its stderr is the log
			}
			// The announcement ends last: 'gfs down' takes that to mean that the directory and the ports are free.
			announcement := io.Closer(io.NopCloser(nil))
			defer func() { announcement.Close() }()
			return serve(cmd, "cluster", func(ctx context.Context, logger *slog.Logger, wires wiring.Set) (daemon, error) {
				config.Logger, config.Wires, config.Memory = logger, wires, memoryOf(cmd)
				config.ChunkSize, config.DeadAfter, config.TrashRetention = int64(tuning.chunkSize), tuning.deadAfter, tuning.trashRetention
				cluster, at, err := startCluster(ctx, config, chosen, cmd.Flags())
				if err != nil {
					return nil, err
				}
				lock, err := discover.Announce(config.Dir, discover.Cluster{Master: cluster.Addr(), PID: os.Getpid()})
				if err != nil {
					return nil, errors.Join(err, cluster.Close())
				}
				announcement = lock
				return head{cluster, cluster.Credentials(), func(url string, guard *auth.Guard) error { return welcome(terminal, url, guard, at.Gateway) }}, nil
			})
		},
	}
	flags := cmd.Flags()
	dataDirVar(flags, &config.Dir)
	countVar(flags, &config.Chunkservers, "chunkservers", 0, "chunkservers to run; up to 3 get a copy of each chunk (default: as last time, or 1)")
	countVar(flags, &config.Slots, "slots", 0, slotsUsage)
	noLocalReadsFlag(flags, &config.NoLocalReads)
	sizeVar(flags, new(bytesize.Size), "memory", 0, "memory to keep to, shared evenly by the master and the chunkservers; tasks come on top (default: as for each daemon alone)")
	flags.StringVar(&chosen.Master, "listen", "", "loopback `HOST:PORT` for the master (default: as last time, or a free port)")
	flags.StringVar(&chosen.Gateway, "gateway", "", "loopback `HOST:PORT` for WebHDFS and records over HTTP; empty for none (default: as last time, or "+defaultGateway+", or a free port)")
	flags.BoolVar(&detached, "detach", false, "return once the cluster is ready, and log to "+logName+" in the data directory")
	flags.BoolVar(&child, childFlag, false, "this is the process that --detach started")
	flags.Lookup(childFlag).Hidden = true
	tuning.register(flags)
	registerDiagnostics(flags, anyLoopbackPort)
	return acceptEnvironment(cmd)
}

func dataDirVar(flags *pflag.FlagSet, p *string) {
	flags.StringVar(p, "data", "", "`DIR` that holds the cluster (default: gfs in the user's data directory)")
}

func dataDir(flag string) (string, error) {
	if flag != "" {
		return flag, nil
	}
	return discover.DataDir()
}

// startCluster starts the cluster and its gateway, at the ports that they had last time.
func startCluster(ctx context.Context, config app.ClusterConfig, chosen ports, flags *pflag.FlagSet) (*app.Cluster, ports, error) {
	at := loadPorts(config.Dir)
	cluster, err := startAt(cmp.Or(chosen.Master, at.Master), chosen.Master != "", config.Logger, func(listen string) (*app.Cluster, error) {
		config.Listen = listen
		return app.StartCluster(ctx, config)
	})
	if err != nil {
		return nil, at, err
	}
	if at.Master = cluster.Addr(); flags.Changed("gateway") {
		at.Gateway = chosen.Gateway
	}
	if at.Gateway != "" {
		logger := config.Logger.With("daemon", "gateway")
		running, err := startAt(at.Gateway, flags.Changed("gateway"), logger, func(listen string) (*app.Gateway, error) {
			return app.StartGateway(ctx,
				app.GatewayConfig{Masters: []string{at.Master}, Credentials: cluster.Credentials(), Listen: listen, Logger: logger},
				config.Wires.Named("gateway"))
		})
		if err != nil {
			return nil, at, errors.Join(err, cluster.Close())
		}
		cluster.Add(running)
		at.Gateway = running.Addr()
	}
	if err := at.save(config.Dir); err != nil {
		return nil, at, errors.Join(err, cluster.Close())
	}
	return cluster, at, nil
}

// welcome gives the dashboard's address with a token in it, so it must not write to a log.
func welcome(w io.Writer, dashboard string, guard *auth.Guard, gatewayAddr string) error {
	if dashboard != "" {
		token, _, err := guard.Issue(auth.Root, dashboardTokenLife)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s%s/?token=%s\n", dashboardPrefix, dashboard, token)
	}
	if gatewayAddr != "" {
		fmt.Fprintf(w, "%swebhdfs://%s and http://%[2]s/records/v1 (with a token from 'gfs token')\n", gatewayPrefix, gatewayAddr)
	}
	return nil
}
