package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newRetentionCommand(g *globals) *cobra.Command {
	var keep duration
	return &cobra.Command{
		Use:   "retention DURATION|inherit PATH",
		Short: "Set how long what is removed from a tree stays in the trash",
		Long: `Set how long a file stays in the trash once it is removed. On a directory it holds
for everything below that has no retention of its own; "inherit" removes one.`,
		Example: `  gfs retention 720h /photos
  gfs retention 10m /scratch`,
		Args: cobra.MatchAll(operands("DURATION", "PATH"), policyOperand(&keep)),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return client.SetRetention(cmd.Context(), args[1], time.Duration(keep))
		}),
	}
}
