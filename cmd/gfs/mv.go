package main

import (
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newMvCommand(g *globals) *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "mv [-f] SRC DST",
		Short: "Rename a file or tree, atomically",
		Long:  "Rename a file or a tree in one step. It goes inside DST if that is a directory other than a topic.",
		Example: `  gfs mv /logs/today.log /logs/monday.log
  gfs mv /logs/monday.log /archive/`,
		Args: operands("SRC", "DST"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			ctx, from, to := cmd.Context(), args[0], args[1]
			isDir, err := meansDirectory(ctx, client, to)
			if err != nil {
				return err
			}
			if isDir {
				to = inside(to, baseName(from))
			}
			if force {
				return client.Replace(ctx, from, to)
			}
			return advise(client.Rename(ctx, from, to), fs.ErrExist, "add -f to replace it")
		}),
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace what has the new name")
	return cmd
}
