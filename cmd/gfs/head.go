package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/glob"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query"
)

const tablePathHelp = `PATH is a file, a directory, a pattern or a topic. /PATH is in the cluster. file:PATH or a
relative one is local, and needs no cluster, and - is stdin. It may hold CSV, TSV, JSON
Lines, Parquet, Arrow, or records of JSON or Arrow, compressed or not.`

func newHeadCommand(g *globals) *cobra.Command {
	var in tableInput
	var format query.Format
	var rows int
	cmd := &cobra.Command{
		Use:   "head [-n N] PATH...",
		Short: "Print the first rows of a table, or the first lines of a text",
		Long:  "Print the first rows of a table, or the first lines of a text.\n\n" + tablePathHelp,
		Example: `  gfs head /tables/events
  gfs head -n 3 file:sales.parquet
  gfs head /tables/events --partitions day=2026-03-01 --format jsonl`,
		Args: operands("PATH..."),
		RunE: func(cmd *cobra.Command, args []string) error {
			return in.read(g, cmd, args, func(opts mapreduce.Options) error { return query.Head(cmd.Context(), rows, in.hints, format, opts) })
		},
	}
	cmd.Flags().IntVarP(&rows, "rows", "n", 10, "print `N` rows")
	tableFormatFlags(cmd.Flags(), &format)
	cmd.Flags().Lookup("format").Usage = "print the format `NAME`: table, tsv, csv, jsonl, arrow or parquet (default: table on a terminal, else tsv)"
	in.addFlags(cmd)
	return cmd
}

// A tableInput has the flags that head and schema share.
type tableInput struct {
	hints query.Hints
	opts  mapreduce.Options
}

func (in *tableInput) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&in.opts.Partitions, "partitions", nil, "read only the partitions that meet a `CONDITION` such as 'day>=2026-03-01'; may be repeated")
	tableInputFlags(flags, &in.hints.Schema, &in.hints.CSV)
	flags.StringVar(&in.opts.Encoding, "encoding", "", "read text in the character encoding `NAME` (default: detected)")
}

// read passes use the options for some paths.
func (in *tableInput) read(g *globals, cmd *cobra.Command, paths []string, use func(mapreduce.Options) error) error {
	inputs := make([]string, len(paths))
	for i, path := range paths {
		inputs[i] = path
		if inCluster(path) {
			inputs[i] = "gfs:" + strings.TrimPrefix(path, "gfs:")
		}
	}
	g.placeJob(cmd, inputs, &in.opts)
	err := use(in.opts)
	if err == nil {
		return nil
	}
	for _, path := range paths {
		if meantLocal(cmd.Context(), path, err) {
			return fmt.Errorf("%w; for the one on this machine, give file:%s", err, path)
		}
	}
	return asUsage(err)
}

// inCluster leaves a relative path to this machine, since the cluster has none.
func inCluster(path string) bool {
	return strings.HasPrefix(path, "/") || strings.HasPrefix(path, "gfs:")
}

// meantLocal reports whether the cluster has failed to find a path that this machine has.
func meantLocal(ctx context.Context, path string, err error) bool {
	notFound := errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrNoCluster)
	if !inCluster(path) || strings.HasPrefix(path, "gfs:") || errors.As(err, new(*query.Error)) {
		return false
	}
	if _, err := os.Stat(path); err == nil {
		return notFound
	}
	matches, _ := glob.Local(ctx, path, glob.WithoutDotfiles)
	return len(matches) > 0
}
