package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

type usageJSON struct {
	Path        string `json:"path"`
	Size        int64  `json:"size"`
	Stored      int64  `json:"stored"`
	Files       int64  `json:"files"`
	Directories int64  `json:"directories"`
	Closed      int64  `json:"closed_directories"`
}

func newDuCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "du [--json] [PATH]",
		Short: "Show how much a file or tree holds, and the space that it takes",
		Long: `Show the size of a file or tree (default: /), the space that its replicas take, and
its number of files. A chunk that snapshots share takes space once. What is in a
directory that you may not list is left out, with a warning.`,
		Example: `  gfs du /logs
  gfs du /.trash`,
		Args: operands("[PATH]"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			name := pathOrRoot(args)
			usage, closed, err := client.VisibleUsage(cmd.Context(), name)
			if err != nil {
				return err
			}
			if closed > 0 {
				warn(cmd, fmt.Sprintf("left out the content of %d of the directories, which you may not list", closed))
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(usageJSON{name, usage.Bytes, usage.StoredBytes, usage.Files, usage.Dirs, closed})
				}
				if out.terminal {
					fmt.Fprintf(out, "%s: %s in %s, taking %s with replicas\n",
						out.name(name), approx(usage.Bytes), plural(usage.Files, "file"), approx(usage.StoredBytes))
				} else {
					fmt.Fprintf(out, "%d\t%d\t%d\t%s\n", usage.Bytes, usage.StoredBytes, usage.Files, out.name(name))
				}
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}
