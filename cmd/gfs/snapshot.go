package main

import (
	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newSnapshotCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "snapshot SRC DST",
		Short: "Copy a file or tree in an instant, without copying its data",
		Long: `Make DST, which must not exist, a copy of SRC as it is now. The two share their
chunks until either is written to. The copy of a topic does not expire, until 'gfs topic set'.`,
		Example: "  gfs snapshot /logs /logs-before-cleanup",
		Args:    operands("SRC", "DST"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return client.Snapshot(cmd.Context(), args[0], args[1])
		}),
	}
}
