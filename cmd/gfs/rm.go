package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

// A removal is one run of 'gfs rm'.
type removal struct {
	recursive bool
	purge     bool
}

func newRmCommand(g *globals) *cobra.Command {
	var r removal
	cmd := &cobra.Command{
		Use:   "rm [-r] [--purge] PATH...",
		Short: "Move files or trees to the trash, or delete them for good",
		Example: `  gfs rm /logs/monday.log
  gfs rm -r --purge /scratch`,
		Args: operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return eachMatch(cmd.Context(), client, args, func(name string) error {
				return advise(r.remove(cmd.Context(), client, name), gfs.ErrNotEmpty, "add -r to remove a tree")
			})
		}),
	}
	cmd.Flags().BoolVarP(&r.recursive, "recursive", "r", false, "remove a directory and everything in it")
	cmd.Flags().BoolVar(&r.purge, "purge", false, "delete for good, not into the trash")
	return cmd
}

func (r removal) remove(ctx context.Context, client *gfs.Client, name string) error {
	switch {
	case r.purge && r.recursive:
		return client.Purge(ctx, name)
	case r.purge:
		if info, err := client.Stat(ctx, name); err == nil && info.IsDir() {
			return refusal("rm", name, "is a directory; add -r to purge it")
		}
		return client.Purge(ctx, name)
	case r.recursive:
		return client.RemoveAll(ctx, name)
	}
	return client.Remove(ctx, name)
}
