package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
)

func newCompactCommand(g *globals) *cobra.Command {
	var opts compact.Options
	var job mapreduce.Options
	cmd := &cobra.Command{
		Use:   "compact gfs:/TABLE",
		Short: "Merge the small parts of a table",
		Long: `Merge the small parts in each directory of a table, and move them to the trash.

Parts are merged if they have one format and one schema or header: Parquet, Arrow,
record files, JSON Lines, CSV or lines. Every value and type is kept. Jobs may write
to the table meanwhile, and one that reads it incrementally still gets each row once.
With nothing to merge, it starts no job and writes nothing.`,
		Example: `  gfs run compact gfs:/tables/events
  gfs run compact gfs:/tables/events --partitions 'day<2026-03-01' --target-size 512MiB`,
		Args: operands("gfs:/TABLE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case !strings.HasPrefix(args[0], "gfs:"):
				return usagef("the table must be in the cluster, as in gfs:/%s", strings.TrimPrefix(args[0], "/"))
			case opts.Header && opts.NoHeader:
				return usagef("--header and --no-header exclude each other")
			}
			opts.TaskMemory, opts.TaskMemoryLimit, opts.TaskTimeout = job.TaskMemory, job.TaskMemoryLimit, job.TaskTimeout
			opts.Partitions, opts.ReportFile, opts.Cluster, opts.Stderr = job.Partitions, job.ReportFile, g.clientConfig(), cmd.ErrOrStderr()
			report, err := compact.Run(cmd.Context(), args[0], opts)
			if err != nil {
				return err
			}
			return printCompaction(cmd.OutOrStdout(), cmd.ErrOrStderr(), report)
		},
	}
	flags := cmd.Flags()
	sizeVar(flags, (*bytesize.Size)(&opts.TargetBytes), "target-size", compact.DefaultTargetBytes, "merge up to `SIZE` into one part, and leave parts of half that")
	flags.BoolVar(&opts.Header, "header", false, "each part of text starts with a header, to be kept once (default: only if its rows show it)")
	flags.BoolVar(&opts.NoHeader, "no-header", false, "no part of text starts with a header, so keep every line")
	ofJobs := pflag.NewFlagSet("", pflag.ContinueOnError)
	job.AddAllFlags(ofJobs)
	for _, name := range []string{"partitions", "report", "task-memory", "task-memory-limit", "task-timeout"} {
		flags.AddFlag(ofJobs.Lookup(name))
	}
	flags.Lookup("partitions").Usage = "merge only in the partitions that meet a `CONDITION` such as 'day<2026-03-01'; may be repeated"
	return cmd
}

// printCompaction gives each reason for leaving parts once, with the first of them.
func printCompaction(stdout, stderr io.Writer, report *compact.Report) error {
	const mostReasons = 10
	var reasons []string
	paths := map[string][]string{}
	for _, path := range slices.Sorted(maps.Keys(report.Left)) {
		reason := report.Left[path]
		if paths[reason] == nil {
			reasons = append(reasons, reason)
		}
		paths[reason] = append(paths[reason], path)
	}
	for _, reason := range reasons[:min(len(reasons), mostReasons)] {
		name := paths[reason][0]
		if more := len(paths[reason]) - 1; more > 0 {
			name += fmt.Sprintf(" (and %d more)", more)
		}
		fmt.Fprintln(stderr, "warning:", printable.Line(name+": left as it is, since "+reason))
	}
	if len(reasons) > mostReasons {
		fmt.Fprintln(stderr, "warning: more was left, for other reasons; --report lists it all")
	}
	summary := "nothing to merge"
	if report.Removed > 0 {
		summary = fmt.Sprintf("merged %d parts into %d, and wrote %s", report.Removed, report.Added, bytesize.Size(report.BytesWritten).Approx())
	}
	_, err := fmt.Fprintln(stdout, summary)
	return err
}
