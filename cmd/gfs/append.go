package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

type appendOptions struct {
	recordio.AppenderConfig
	raw bool
}

func newAppendCommand(g *globals) *cobra.Command {
	var opts appendOptions
	cmd := &cobra.Command{
		Use:   "append [--producer NAME] [--linger DURATION] [--raw] PATH",
		Short: "Append each line of stdin to a file, as a record",
		Long: `Append each line of stdin to a file, as a record. The file and its parents are
created if need be, and any number of commands can append to it at once.

--producer names one stream of input. Run again with the same input, after a
crash or at the same time, it leaves each line in the file once. Other input
under that name is refused.`,
		Example: `  tail -f app.log | gfs append /logs/app
  gfs append --producer monday /logs/app < monday.log`,
		Args: operands("PATH"),
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			// An unset shell variable must not quietly make a rerun append everything again.
			if cmd.Flags().Changed("producer") && opts.Producer == "" {
				return usagef("--producer needs a name")
			}
			return nil
		},
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return appendInput(cmd.Context(), client, args[0], cmd.InOrStdin(), opts)
		}),
	}
	cmd.Flags().StringVar(&opts.Producer, "producer", "", "`NAME` of this input, which makes it safe to run again")
	durationVar(cmd.Flags(), &opts.Linger, "linger", 5*time.Millisecond, "how long a line waits for others to be sent with")
	cmd.Flags().BoolVar(&opts.raw, "raw", false, "split at LF, and keep every other byte: CR and a byte-order mark too")
	return cmd
}

func appendInput(ctx context.Context, client *gfs.Client, path string, stdin io.Reader, opts appendOptions) error {
	// Ctrl-C ends the opening at once, but leaves time to store what has been read.
	storing, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	opened := context.AfterFunc(ctx, abandon)
	appender, err := recordio.OpenAppender(storing, client, path, opts.AppenderConfig)
	if err != nil {
		return err
	}
	opened()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cleanupTimeout, abandon) })()

	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	go func() {
		<-appender.Done()
		stopReading()
	}()
	inputErr := eachLine(reading, stdin, opts.raw, appender.MaxRecordSize(), func(line []byte) error {
		return appender.Add(storing, line)
	})

	switch err := appender.Close(); {
	case errors.Is(err, context.Canceled):
		return refusal("append to", path, "interrupted, and the last lines that were read may not be stored")
	case err != nil:
		return err
	case inputErr != nil:
		return &fs.PathError{Op: "append to", Path: path, Err: inputErr}
	}
	return nil
}
