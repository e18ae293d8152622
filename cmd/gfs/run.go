package main

import (
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/examples/stream"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
	"github.com/gfskit/gfskit/mapreduce/query"
)

// serveTasks does not return if a worker started this process for a bundled job.
func serveTasks() {
	mapreduce.ServeTasks(wordcountJob().Program, mergeJob().Program, grepJob().Program, stream.New(new(stream.Params)), compact.Program(), query.Program())
}

func newRunCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run JOB",
		Short: "Run a bundled job",
		Long: `Run a bundled job.

A path that starts with gfs: is in the cluster. Any other is local, and is copied
in or out; - is stdin. With no cluster, a job on local paths starts a temporary one.`,
		Example: "  gfs run wordcount README.md",
	}
	requireSubcommand(cmd)
	cmd.AddCommand(newSelectCommand(g), newWordcountCommand(g), newMergeCommand(g), newGrepCommand(g), newCompactCommand(g))
	return cmd
}

func newWordcountCommand(g *globals) *cobra.Command {
	job := wordcountJob()
	params := &job.Params
	cmd := jobCommand(g, job, &cobra.Command{
		Use:   "wordcount INPUT...",
		Short: "Count words, most frequent first",
		Long: `Print each word, a tab and its count: most frequent first, ties in byte order.

A word is a run of letters, marks and digits, with apostrophes inside it, in lower
case. An INPUT is a file, a directory or a pattern, local or gfs:/PATH, or - for
stdin. Compressed files and UTF-16 are recognised by their content.`,
		Example: `  gfs run wordcount README.md --top 10
  gfs run wordcount README.md --output counts.parquet
  gfs run wordcount 'gfs:/books/*.txt.gz' --output gfs:/counts`,
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("top") && params.Top < 1 {
				return usagef("--top must be at least 1")
			}
			return nil
		},
	})
	cmd.Flags().IntVar(&params.Top, "top", 0, "print only the `N` most frequent words")
	cmd.Flags().BoolVar(&params.Raw, "raw", false, "count runs of bytes between ASCII whitespace, unchanged")
	return cmd
}

// spelledSeparators are those that are hard to type.
var spelledSeparators = map[string]string{"tab": "\t", `\t`: "\t", `\001`: "\x01", `\x01`: "\x01", `\u0001`: "\x01", "^A": "\x01"}

func quotesFlag(flags *pflag.FlagSet, quotes *string) {
	flags.Func("quotes", "the `WAY` that a table writes a quote in a quoted cell: double or backslash, or none if no cell is quoted (default: detected)",
		func(value string) error {
			if !table.Quoting(value).Valid() {
				return errors.New("use double, backslash or none")
			}
			*quotes = value
			return nil
		})
}

func newMergeCommand(g *globals) *cobra.Command {
	job := mergeJob()
	params := &job.Params
	cmd := jobCommand(g, job, &cobra.Command{
		Use:   "merge INPUT...",
		Short: "Merge many inputs into one sorted result",
		Long: `Print the lines and records of all inputs, sorted in byte order.

The inputs need not be sorted. A record with the same identity and bytes in several
inputs, such as a log and its snapshot, comes out once. With --raw the result for
text is that of LC_ALL=C sort, with -k N,N for --key.`,
		Example: `  gfs run merge gfs:/logs gfs:/snapshots --output all.txt
  gfs run merge '*.csv' --header --separator , --key 3 --numeric --reverse
  gfs run merge exports --columns date,city,price --output all.csv`,
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if spelled, ok := spelledSeparators[params.Separator]; ok {
				params.Separator = spelled
			}
			switch {
			case cmd.Flags().Changed("key") && params.Key < 1:
				return usagef("--key must be at least 1")
			case cmd.Flags().Changed("separator") && (params.Separator == "" || !utf8.ValidString(params.Separator)):
				return usagef("--separator must be one or more characters, or the word tab")
			case params.Raw && (params.Quotes != "" || params.KeepEmptyRows || params.KeepLineEnds):
				return usagef("--raw leaves lines as they are, so it excludes --quotes, --keep-empty-rows and --keep-line-ends")
			case params.FillMissing && !cmd.Flags().Changed("columns"):
				return usagef("--fill-missing needs --columns")
			case !cmd.Flags().Changed("columns"):
				return nil
			case len(params.Columns) == 0 || slices.Contains(params.Columns, ""):
				return usagef("--columns needs names, with commas between them")
			case params.Raw:
				return usagef("--columns cannot work with --raw, which leaves lines as they are")
			}
			params.Header = true
			return nil
		},
	})
	flags := cmd.Flags()
	flags.IntVar(&params.Key, "key", 0, "sort by field `N`, from 1 (default: the whole line)")
	flags.StringVar(&params.Separator, "separator", "", "the `TEXT` between fields, or tab, or \\001 for Hive (default: the header's, else blanks)")
	flags.BoolVar(&params.Numeric, "numeric", false, "compare keys as numbers")
	flags.BoolVar(&params.Reverse, "reverse", false, "sort downwards")
	flags.BoolVar(&params.Unique, "unique", false, "keep only the first line with each key")
	flags.BoolVar(&params.Header, "header", false, "keep the files' shared first line once, on top")
	flags.StringSliceVar(&params.Columns, "columns", nil, "write the columns `A,B,...`, found by name in each file's header; implies --header")
	flags.BoolVar(&params.FillMissing, "fill-missing", false, "with --columns, give empty cells for a column that a file lacks")
	flags.BoolVar(&params.KeepEmptyRows, "keep-empty-rows", false, "with --header, keep rows whose cells are all empty")
	flags.BoolVar(&params.KeepLineEnds, "keep-line-ends", false, "keep a CR or CRLF within a quoted cell, which otherwise becomes LF")
	quotesFlag(flags, &params.Quotes)
	flags.BoolVar(&params.Raw, "raw", false, "take lines as bytes, with no decoding and no quoting")
	return cmd
}

// jobCommand gives cmd the arguments and flags of every job, and makes it run the job.
func jobCommand[P any](g *globals, job *bundledJob[P], cmd *cobra.Command) *cobra.Command {
	var opts mapreduce.Options
	opts.AddAllFlags(cmd.Flags())
	job.addFlags(cmd.Flags())
	cmd.Args = operands("INPUT...")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g.placeJob(cmd, args, &opts)
		if err := job.chooseFormat(cmd, &opts); err != nil {
			return err
		}
		_, err := mapreduce.Run(cmd.Context(), job.Program, opts)
		return err
	}
	return cmd
}

// placeJob gives a job its inputs, and the command's cluster and streams.
func (g *globals) placeJob(cmd *cobra.Command, inputs []string, opts *mapreduce.Options) {
	opts.Inputs, opts.Cluster = inputs, g.clientConfig()
	opts.Stdin, opts.Stdout, opts.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
}
