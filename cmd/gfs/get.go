package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/recordio"
)

// A download is one run of 'gfs get'.
type download struct {
	recursive bool
	force     bool

	client  *gfs.Client
	display *progress.Display
	local   localFiles
}

func newGetCommand(g *globals) *cobra.Command {
	d := &download{local: localFiles{sync: (*os.File).Sync}}
	cmd := &cobra.Command{
		Use:   "get [-r] [-f] PATH LOCAL",
		Short: "Copy a file or tree out of the cluster",
		Long: `Copy a file or a tree to LOCAL, or a file to stdout (-).
The copy appears whole or not at all, and is synced. A tree is copied as it was at the start.

A file goes inside LOCAL if that is a directory. A tree becomes LOCAL itself, and
with -f is merged into it, file by file. Either goes inside a LOCAL that ends in /.`,
		Example: `  gfs get /logs/today.log .
  gfs get -r /backup/photos restored`,
		Args: operands("PATH", "LOCAL"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			d.client, d.display = client, progress.New(cmd.ErrOrStderr())
			defer d.display.Close()
			source, err := client.Stat(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if args[1] == "-" {
				return copyOut(cmd.Context(), client, source, wholeFile, cmd.OutOrStdout())
			}
			return d.run(cmd.Context(), source, args[1])
		}),
	}
	cmd.Flags().BoolVarP(&d.recursive, "recursive", "r", false, "copy a directory and everything in it")
	cmd.Flags().BoolVarP(&d.force, "force", "f", false, "replace files that exist")
	return cmd
}

func (d *download) run(ctx context.Context, source *gfs.FileInfo, to string) error {
	from := source.Path()
	if recordio.IsTopic(source) && !d.recursive {
		return refusal("get", from, "is a topic; 'gfs records' prints its records, and -r copies its segments")
	}
	if source.IsDir() {
		if !d.recursive {
			return adviseParts(ctx, d.client, from, refusal("get", from, "is a directory; add -r to copy a tree"))
		}
		return d.tree(ctx, from, to)
	}
	if info, err := os.Stat(to); err == nil && info.IsDir() || strings.HasSuffix(to, "/") {
		to = filepath.Join(to, source.Name())
	}
	if err := d.file(ctx, source, to, d.display.Bytes(from, source.Size())); err != nil {
		return err
	}
	return d.local.syncNames()
}

func (d *download) file(ctx context.Context, from *gfs.FileInfo, to string, bar *progress.Bar) error {
	fill := func(w io.Writer) error { return copyOut(ctx, d.client, from, wholeFile, bar.Writer(w)) }
	existing, err := os.Stat(to)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return d.local.create(to, fill)
	case err != nil:
		return err
	case existing.IsDir():
		return refusal("get", to, "is a directory")
	case !existing.Mode().IsRegular():
		// A device or a pipe is there to be written to, never to be replaced.
		return writeInto(ctx, to, fill)
	case !d.force:
		return refusal("get", to, "already exists; add -f to replace it")
	}
	return d.local.replace(to, existing.Mode().Perm(), fill)
}
