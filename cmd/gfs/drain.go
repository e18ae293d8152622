package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
)

func newDrainCommand(g *globals) *cobra.Command {
	var cancel bool
	cmd := &cobra.Command{
		Use:   "drain [--cancel] ADDR",
		Short: "Move every replica off a chunkserver, so that it can be retired",
		Long: `Move every replica off a chunkserver, and return once it is empty. Each is copied
before it is removed. The master goes on with it if this command is interrupted,
and gives the server no new chunks until --cancel.`,
		Example: "  gfs drain 10.0.0.2:7701",
		Args:    operands("ADDR"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			if cancel {
				return client.CancelDrain(cmd.Context(), args[0])
			}
			display := progress.New(cmd.ErrOrStderr())
			err := drain(cmd.Context(), client, args[0], g.timeout, display.Count("replicas moved", 0))
			display.Close()
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), printable.Line(args[0]), "is empty and can be stopped")
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&cancel, "cancel", false, "put the server back into service")
	return cmd
}

// drain asks until the server is empty, or has not got emptier for the timeout.
func drain(ctx context.Context, client *gfs.Client, addr string, timeout time.Duration, bar *progress.Bar) error {
	var most, fewest int64
	var lastProgress time.Time
	for {
		remaining, err := client.Drain(ctx, addr)
		if err != nil || remaining == 0 {
			return err
		}
		if lastProgress.IsZero() || remaining < fewest {
			fewest, lastProgress = remaining, time.Now()
		}
		if time.Since(lastProgress) > timeout {
			return fmt.Errorf("%s is draining, but still holds %s after %s without progress; see 'gfs status'",
				addr, plural(remaining, "replica"), timeout)
		}
		most = max(most, remaining)
		bar.Set(most-remaining, most)
		select {
		case <-time.After(200 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
