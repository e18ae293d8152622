package main

import (
	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newUndeleteCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "undelete PATH...",
		Short: "Bring files or trees back from the trash",
		Long: `Bring back what was last removed from PATH, even if it went with a directory above it.
For an earlier version, give its path in /.trash, which 'gfs trash' lists.`,
		Example: "  gfs undelete /logs/monday.log",
		Args:    operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			for _, name := range args {
				if err := client.Undelete(cmd.Context(), name); err != nil {
					return err
				}
			}
			return nil
		}),
	}
}
