package main

import (
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

// A byteRange is a part of a file. A negative length reaches to its end.
type byteRange struct{ offset, length bytesize.Size }

var wholeFile = byteRange{length: -1}

func newCatCommand(g *globals) *cobra.Command {
	var part byteRange
	var header bool
	cmd := &cobra.Command{
		Use:   "cat [--offset N] [--length N] [--header] PATH...",
		Short: "Print files",
		Long:  "Print files, one after another. --offset and --length apply to each of them.",
		Example: `  gfs cat /logs/monday.log /logs/tuesday.log
  gfs cat --offset 64MiB --length 100 /logs/today.log
  gfs cat --header '/result/part-*' > result.csv`,
		Args: operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			if !cmd.Flags().Changed("length") {
				part.length = wholeFile.length
			}
			if header && part != wholeFile {
				return usagef("--header prints whole files; leave out --offset and --length")
			}
			table := tablePrinter{client: client, out: cmd.OutOrStdout(), warn: func(message string) { warn(cmd, message) }}
			return readEach(cmd.Context(), client, args, func(file *gfs.FileInfo) error {
				if header {
					return table.print(cmd.Context(), file)
				}
				return copyOut(cmd.Context(), client, file, part, cmd.OutOrStdout())
			})
		}),
	}
	cmd.Flags().Var(&part.offset, "offset", "skip the first `N` bytes")
	cmd.Flags().Var(&part.length, "length", "print at most `N` bytes")
	cmd.Flags().BoolVar(&header, "header", false, "print the files' shared header once, as for the parts of a CSV output")
	return cmd
}

func openToCat(ctx context.Context, client *gfs.Client, file *gfs.FileInfo) (*gfs.File, error) {
	if recordio.IsTopic(file) {
		return nil, refusal("read", file.Path(), "is a topic; 'gfs records' prints its records")
	}
	f, err := client.OpenInfo(ctx, file)
	if errors.Is(err, gfs.ErrIsDir) {
		return nil, adviseParts(ctx, client, file.Path(), err)
	}
	return f, err
}

func copyOut(ctx context.Context, client *gfs.Client, file *gfs.FileInfo, part byteRange, w io.Writer) error {
	f, err := openToCat(ctx, client, file)
	if err != nil {
		return err
	}
	defer f.Close()
	section := f.Section(int64(part.offset), int64(part.length))
	defer section.Close()
	_, err = io.Copy(w, section)
	return err
}
