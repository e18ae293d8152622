package main

import (
	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/mapreduce"
)

// serveTasks does not return if a worker started this process for a bundled job.
func serveTasks() {
	mapreduce.ServeTasks(wordcount.New(new(wordcount.Params)))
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
	cmd.AddCommand(newWordcountCommand(g))
	return cmd
}

func newWordcountCommand(g *globals) *cobra.Command {
	var params wordcount.Params
	cmd := jobCommand(g, wordcount.New(&params), &cobra.Command{
		Use:   "wordcount INPUT...",
		Short: "Count words, most frequent first",
		Long: `Print each word, a tab and its count: most frequent first, ties in byte order.

A word is a run of letters, marks and digits, with apostrophes inside it, in lower
case. An INPUT is a file, a directory or a pattern, local or gfs:/PATH, or - for
stdin. Compressed files and UTF-16 are recognised by their content.`,
		Example: `  gfs run wordcount README.md --top 10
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

// jobCommand gives cmd the arguments and flags of every job, and makes it run the program.
func jobCommand(g *globals, program mapreduce.Program, cmd *cobra.Command) *cobra.Command {
	var opts mapreduce.Options
	opts.AddFlags(cmd.Flags())
	cmd.Args = operands("INPUT...")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opts.Inputs, opts.Cluster = args, g.clientConfig()
		opts.Stdin, opts.Stdout, opts.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		_, err := mapreduce.Run(cmd.Context(), program, opts)
		return err
	}
	return cmd
}
