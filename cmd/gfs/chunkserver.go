package main

import (
	"context"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/wiring"
)

func newChunkserverCommand() *cobra.Command {
	var (
		dirs        []string
		acceptEmpty bool
		noLocal     bool
		scrubRate   = bytesize.Size(8 * bytesize.MiB)
		memory      bytesize.Size
		at          endpoint
		member      membership
	)
	cmd := &cobra.Command{
		Use:   "chunkserver --master ADDR --dir DIR [--dir DIR ...]",
		Short: "Run a chunkserver, which stores the data",
		Long:  "Run a chunkserver, which stores the data. It waits for a master that is not up yet.",
		Example: `  gfs chunkserver --master 127.0.0.1:7700 --dir /srv/gfs/chunks
  gfs chunkserver --master 10.0.0.1:7700 --listen 10.0.0.2:7701 --rack r1 \
      --dir /mnt/disk1/gfs --dir /mnt/disk2/gfs --credentials /etc/gfs/server.pem`,
		Args: operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd, "chunkserver", func(ctx context.Context, logger *slog.Logger, wires wiring.Set) (daemon, error) {
				return chunkserver.StartWired(ctx, chunkserver.Config{
					Dirs: dirs, AcceptEmptyDisks: acceptEmpty, ScrubRate: int64(scrubRate), Memory: int64(memory), Logger: logger,
					NoLocalReads: noLocal,
					Masters:      member.masters, Host: member.host, Rack: member.rack,
					Listen: at.listen, Advertise: at.advertise, Credentials: at.credentials, Insecure: at.insecure,
				}, wires)
			})
		},
	}
	cmd.Flags().StringArrayVar(&dirs, "dir", nil, "`DIR` for chunks; repeat it for each disk (required)")
	cmd.Flags().BoolVar(&acceptEmpty, "accept-empty-disks", false, "set up a --dir that held data and is now empty, after its disk was replaced")
	cmd.Flags().Var(&scrubRate, "scrub-rate", "`SIZE` to read each second in the background, looking for damage")
	sizeVar(cmd.Flags(), &memory, "memory", bytesize.GiB, "keep the process within this `SIZE`, making clients wait if need be; at least 128MiB")
	noLocalReadsFlag(cmd.Flags(), &noLocal)
	at.register(cmd.Flags(), anyLoopbackPort)
	member.register(cmd)
	requireFlag(cmd, "dir")
	return acceptEnvironment(cmd)
}

func noLocalReadsFlag(flags *pflag.FlagSet, value *bool) {
	flags.BoolVar(value, "no-local-reads", false, "lend no descriptors of replicas to readers on this host, and send them the data instead")
}
