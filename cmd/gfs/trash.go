package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

type trashJSON struct {
	fileJSON
	OriginalPath string    `json:"original_path"`
	Deleted      time.Time `json:"deleted"`
	Expires      time.Time `json:"expires"`
}

func newTrashCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "trash [--json]",
		Short: "List what was removed and can still be brought back",
		Long: `List what was removed or replaced, and can still be brought back.

Each line has when it was removed, when it expires, where it was, and where it is
in /.trash. It can be read there, and removing it from there deletes it for good.`,
		Example: `  gfs trash
  gfs rm -r /.trash        # empty it`,
		Args: operands(),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, _ []string) error {
			items := client.Trash(cmd.Context())
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return jsonArray(out, items, func(item gfs.TrashItem) any {
						return trashJSON{describeFile(item.Info), item.OriginalPath, item.Deleted.UTC(), item.Expires.UTC()}
					})
				}
				for item, err := range items {
					if err != nil {
						return err
					}
					fmt.Fprintf(out, "%s\t%s\t%s\t%s\n",
						localTime(item.Deleted), localTime(item.Expires), out.name(item.OriginalPath), out.name(item.Info.Path()))
				}
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}
