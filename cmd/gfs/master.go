package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
)

// settings are the flags that 'gfs master' and 'gfs up' share.
type settings struct {
	chunkSize      bytesize.Size // 0: the cluster's own, or the default for a new one
	deadAfter      time.Duration
	trashRetention time.Duration
}

func (s *settings) register(flags *pflag.FlagSet) {
	sizeVar(flags, &s.chunkSize, "chunk-size", 0, "size of a chunk, from 1MiB to 256MiB; fixed when the cluster is created (default 64MiB)")
	durationVar(flags, &s.deadAfter, "dead-after", 30*time.Second, "how long a silent server counts as live")
	durationVar(flags, &s.trashRetention, "trash-retention", 72*time.Hour, "how long removed files can be brought back")
}

func newMasterCommand() *cobra.Command {
	var (
		dir         string
		peers       []string
		shadow      bool
		replication int
		maxFiles    int
		maxRepairs  int
		repairRate  bytesize.Size
		memory      bytesize.Size
		at          endpoint
		tuning      settings
	)
	cmd := &cobra.Command{
		Use:   "master --dir DIR [--listen ADDR] [--peers A,B,C] [--shadow]",
		Short: "Run the master, which keeps the namespace and schedules jobs",
		Long:  "Run the master, which keeps the namespace and schedules jobs.\nAn empty --dir starts a new cluster, or joins that of its --peers.",
		Example: `  gfs master --dir /srv/gfs/master
  gfs master --dir /srv/gfs/master --listen 10.0.0.1:7700 --credentials /etc/gfs/server.pem
  gfs master --dir m1 --listen 127.0.0.1:7701 --peers 127.0.0.1:7701,127.0.0.1:7702,127.0.0.1:7703`,
		Args: operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd, "master", func(ctx context.Context, logger *slog.Logger, wires wiring.Set) (daemon, error) {
				server, err := coordinator.StartWired(ctx, coordinator.Config{Master: master.Config{
					Dir: dir, Peers: peers, Shadow: shadow, Memory: int64(memory), Logger: logger,
					Replication: replication, MaxFiles: maxFiles, MaxRepairs: maxRepairs, RepairRate: int64(repairRate),
					Listen: at.listen, Advertise: at.advertise, Credentials: at.credentials, Insecure: at.insecure,
					ChunkSize: int64(tuning.chunkSize), DeadAfter: tuning.deadAfter, TrashRetention: tuning.trashRetention,
				}}, wires)
				return head{daemon: server, credentials: at.credentials}, err
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&dir, "dir", "", "`DIR` for the operation log and checkpoints (required)")
	flags.StringSliceVar(&peers, "peers", nil, "`HOST:PORT` of every voting master, this one included, with commas")
	flags.BoolVar(&shadow, "shadow", false, "follow --peers and serve --stale reads, but never vote")
	countVar(flags, &replication, "replication", 3, "copies to keep of each chunk, where 'gfs setrep' has not said")
	countVar(flags, &maxFiles, "max-files", 50_000_000, "files and directories to allow, with the trash; each takes about 160 bytes of memory")
	countVar(flags, &maxRepairs, "max-repairs", 0, "chunks to copy at once (default: one for each live chunkserver)")
	sizeVar(flags, &repairRate, "repair-rate", 64*bytesize.MiB, "bytes that each of those copies may move in a second")
	sizeVar(flags, &memory, "memory", 0, "memory to keep to, 64MiB or more: half for the metadata, and half for callers (default: what it needs)")
	at.register(flags, "127.0.0.1:7700")
	tuning.register(flags)
	requireFlag(cmd, "dir")
	return acceptEnvironment(cmd)
}
