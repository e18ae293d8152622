package main

import (
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newMkdirCommand(g *globals) *cobra.Command {
	var parents bool
	cmd := &cobra.Command{
		Use:     "mkdir [-p] PATH...",
		Short:   "Create directories",
		Example: "  gfs mkdir -p /logs/2026/march",
		Args:    operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			mkdir := client.Mkdir
			if parents {
				mkdir = client.MkdirAll
			}
			for _, name := range args {
				if err := mkdir(cmd.Context(), name); err != nil {
					return advise(err, fs.ErrNotExist, "add -p to create its parents")
				}
			}
			return nil
		}),
	}
	cmd.Flags().BoolVarP(&parents, "parents", "p", false, "create parents too, and accept a directory that exists")
	return cmd
}
