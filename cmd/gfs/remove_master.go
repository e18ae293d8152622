package main

import (
	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newRemoveMasterCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "remove-master ADDR",
		Short: "Take a master out of the cluster for good",
		Long: `Take a master out of the cluster for good; if it is running, it stops.
To add a master, or replace one, just start it on an empty --dir with --peers.`,
		Example: "  gfs remove-master 10.0.0.3:7700",
		Args:    operands("ADDR"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return client.RemoveMaster(cmd.Context(), args[0])
		}),
	}
}
