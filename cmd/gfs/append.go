package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/logship"
)

type appendOptions struct {
	recordio.AppenderConfig
	raw         bool
	compression string
	shipping    logship.Config
}

func newAppendCommand(g *globals) *cobra.Command {
	var opts appendOptions
	cmd := &cobra.Command{
		Use:   "append [--producer NAME] [--file LOCAL [--follow]] [--compression snappy|zstd|none] PATH",
		Short: "Append each line of stdin or of a log to a topic or a file, as a record",
		Long: `Append each line of stdin to a topic or a record file, as a record. If PATH does
not exist, a record file is created. Any number of commands can append at once.

--producer names one stream of input. Run again with the same input, it leaves
each line in PATH once. Other input under that name is refused.

--file ships a local log in place of stdin: each whole line once, while the log
grows and is rotated, however often the command is stopped. Its place is kept
under the producer's name, so PATH must be a topic, and is created as one.`,
		Example: `  some-program | gfs append /events
  gfs append --producer monday /logs/app < monday.log
  gfs append --producer web1 --file /var/log/app.log --follow /logs/web`,
		Args:    operands("PATH"),
		PreRunE: func(cmd *cobra.Command, _ []string) error { return opts.check(cmd) },
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			if opts.shipping.File != "" {
				return appendFile(cmd, client, args[0], opts)
			}
			return appendInput(cmd.Context(), client, args[0], cmd.InOrStdin(), opts)
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.Producer, "producer", "", "`NAME` of this input, which makes it safe to run again")
	durationVar(flags, &opts.Linger, "linger", 5*time.Millisecond, "how long a line of stdin waits for others to be sent with")
	flags.BoolVar(&opts.raw, "raw", false, "split at LF, and keep every other byte: CR and a byte-order mark too")
	flags.StringVar(&opts.compression, "compression", "snappy", "`CODEC` of the stored blocks: snappy, zstd or none")
	flags.StringVar(&opts.shipping.File, "file", "", "ship the `LOCAL` log in place of stdin; needs --producer")
	flags.BoolVarP(&opts.shipping.Follow, "follow", "f", false, "with --file, wait for more lines until Ctrl-C")
	flags.StringVar(&opts.shipping.Rotated, "rotated", "",
		"with --file, a `PATTERN` of the files that it is rotated to (default: its name and a number or date)")
	durationVar(flags, &opts.shipping.RotateWait, "rotate-wait", 5*time.Second, "with --file, how long a rotated file must be unchanged to count as finished")
	flags.BoolVar(&opts.shipping.SkipLong, "skip-long", false, "with --file, warn of a line that is too long for a record, and go on")
	_ = cmd.RegisterFlagCompletionFunc("compression", // it fails only for a flag that does not exist
		cobra.FixedCompletions([]string{"snappy", "zstd", "none"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (o *appendOptions) check(cmd *cobra.Command) error {
	given, shipping := cmd.Flags().Changed, o.shipping.File != ""
	o.Zstd, o.Uncompressed = o.compression == "zstd", o.compression == "none"
	switch {
	// An unset shell variable must not quietly make a rerun append everything again.
	case given("producer") && o.Producer == "":
		return usagef("--producer needs a name")
	case given("file") && !shipping:
		return usagef("--file needs a path")
	case o.compression != "snappy" && !o.Zstd && !o.Uncompressed:
		return usagef("--compression must be snappy, zstd or none, not %q", o.compression)
	case shipping && o.Producer == "":
		return usagef("--file needs --producer, the name under which its place is kept")
	case shipping && given("linger"):
		return usagef("--linger is for stdin; with --file, lines are sent as soon as they are read")
	}
	for _, name := range []string{"follow", "rotated", "rotate-wait", "skip-long"} {
		if given(name) && !shipping {
			return usagef("--%s needs --file", name)
		}
	}
	return nil
}

func appendFile(cmd *cobra.Command, client *gfs.Client, path string, opts appendOptions) error {
	cfg := opts.shipping
	cfg.Producer, cfg.Raw, cfg.Zstd, cfg.Uncompressed = opts.Producer, opts.raw, opts.Zstd, opts.Uncompressed
	cfg.Warn = func(err error) { warn(cmd, err.Error()) }
	err := logship.Ship(cmd.Context(), client, path, cfg)
	return advise(err, gfs.ErrTooLarge, "--skip-long goes on without it")
}
