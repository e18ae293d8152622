package main

import (
	"regexp"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/cmd/gfs/internal/result"
	"github.com/gfskit/gfskit/examples/grep"
	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/mapreduce"
)

// wordEdge finds GNU grep's marks around a word.
var wordEdge = regexp.MustCompile(`\\<\w|\w\\>`)

func newGrepCommand(g *globals) *cobra.Command {
	job := grepJob()
	params := &job.Params
	cmd := jobCommand(g, job, &cobra.Command{
		Use:   "grep PATTERN INPUT...",
		Short: "Print the lines that match a regular expression",
		Long: `Print the lines and records that match PATTERN, in the order of the input.

PATTERN is a Go regular expression, much like one for grep -E. Put -- before one
that starts with a dash. Finding nothing is not a failure.

To test one column, or to read Parquet or Arrow, use 'gfs run select --where'.`,
		Example: `  gfs run grep -i 'error|timeout' gfs:/logs
  gfs run grep -cF '[warn]' gfs:/logs
  gfs run grep --header -v refunded 'orders/*.csv' --output kept.csv`,
	})
	flags := cmd.Flags()
	flags.BoolVarP(&params.IgnoreCase, "ignore-case", "i", false, "match capital and small letters alike")
	flags.BoolVarP(&params.Invert, "invert-match", "v", false, "select the lines that do not match")
	flags.BoolVarP(&params.Count, "count", "c", false, "print only the number of selected lines, in all inputs together")
	flags.BoolVarP(&params.Fixed, "fixed-strings", "F", false, "take PATTERN for plain text, or for several with one on each line")
	flags.BoolVar(&params.Header, "header", false, "select whole rows of CSV or TSV files, and keep their shared header once, on top")
	flags.BoolVar(&params.Raw, "raw", false, "match and print lines as bytes, with no decoding")
	flags.BoolP("extended-regexp", "E", false, "has no effect, since PATTERN is such an expression anyway")
	quotesFlag(flags, &params.Quotes)
	cmd.Args = operands("PATTERN", "INPUT...")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		params.Pattern = args[0]
		if !utf8.ValidString(params.Pattern) {
			return usagef("bad PATTERN: it is not UTF-8")
		}
		if _, err := regexp.Compile(params.Pattern); err != nil && !params.Fixed {
			return usagef("bad PATTERN: %w; -F takes it for plain text", err)
		}
		if !params.Fixed && wordEdge.MatchString(params.Pattern) {
			cmd.PrintErrln(`warning: \< and \> stand for < and > here; the edge of a word is \b`)
		}
		return run(cmd, args[1:])
	}
	return cmd
}

func grepJob() *bundledJob[grep.Params] {
	job := bundle("grep", func(p grep.Params, f result.Spec) mapreduce.Program {
		switch {
		case p.Count:
			return p.Job(f.Total())
		case p.Header:
			return p.Job(f.Merged(merge.Params{Header: true, Raw: p.Raw}))
		}
		return p.Job(f.Matches(p.Raw))
	})
	job.adapt = func(cmd *cobra.Command, opts *mapreduce.Options) (err error) {
		switch {
		case job.Params.Count:
			return nil
		case opts.Cumulative:
			return usagef("--cumulative keeps a total, so it needs --count; --incremental adds the new matches to the output")
		case job.Params.Header:
			return adaptLikeMerge(cmd, job, *opts)
		}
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

// adaptLikeMerge has grep write a table as `merge --header` would write it.
func adaptLikeMerge(cmd *cobra.Command, job *bundledJob[grep.Params], opts mapreduce.Options) error {
	if opts.Reducers > 1 {
		return usagef("--header writes one part, since only the first would have the header; leave out --reducers")
	}
	model := mergeJob()
	model.Params, model.Format = merge.Params{Header: true, Raw: job.Params.Raw}, job.Format
	err := model.adapt(cmd, &opts)
	job.Format, job.Params.OmitLoneHeader, job.Params.KeepByteOrderMark = model.Format, model.Params.OnePart, model.Params.KeepByteOrderMark
	return err
}
