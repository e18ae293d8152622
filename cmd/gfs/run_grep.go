package main

import (
	"regexp"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/cmd/gfs/internal/result"
	"github.com/gfskit/gfskit/examples/grep"
	"github.com/gfskit/gfskit/mapreduce"
)

func newGrepCommand(g *globals) *cobra.Command {
	job := grepJob()
	params := &job.Params
	cmd := jobCommand(g, job, &cobra.Command{
		Use:   "grep PATTERN INPUT...",
		Short: "Print the lines that match a regular expression",
		Long: `Print the lines and records that match PATTERN, in the order of the input.

PATTERN is a Go regular expression, much like one for grep -E; start it with (?i) to
ignore case. Finding nothing is not a failure.`,
		Example: `  gfs run grep '(?i)error|timeout' gfs:/logs`,
	})
	cmd.Flags().BoolVar(&params.Raw, "raw", false, "match and print lines as bytes, with no decoding")
	quotesFlag(cmd.Flags(), &params.Quotes)
	cmd.Args = operands("PATTERN", "INPUT...")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		params.Pattern = args[0]
		if _, err := regexp.Compile(params.Pattern); err != nil {
			return usagef("bad PATTERN: %w", err)
		}
		return run(cmd, args[1:])
	}
	return cmd
}

func grepJob() *bundledJob[grep.Params] {
	job := bundle("grep", func(p grep.Params, f result.Spec) mapreduce.Program { return p.Job(f.Matches(p.Raw)) })
	job.unfit = []string{"cumulative"}
	job.adapt = func(cmd *cobra.Command, opts *mapreduce.Options) (err error) {
		job.Params.Rows, job.Format.Adds = job.Format.Name != result.Text, result.Adds(*opts)
		if job.Format.Adds && job.Format.Name.Separator() != "" {
			job.Format.Heading, err = result.FindHeading(cmd.Context(), *opts)
		} else {
			job.Format.Verbatim, err = job.Format.Name.HasAll(cmd.Context(), *opts)
		}
		return err
	}
	return job
}
