package main

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/printable"
)

func newDownCommand() *cobra.Command {
	var (
		data    string
		timeout time.Duration
	)
	cmd := &cobra.Command{
		Use:     "down [--data DIR]",
		Short:   "Stop the cluster that 'gfs up' started",
		Long:    "Stop the cluster that 'gfs up' started, and wait until it has. Its data stays.",
		Example: "  gfs down",
		Args:    operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			dir, err := dataDir(data)
			if err != nil {
				return err
			}
			cluster, ok := discover.Running(dir)
			if !ok {
				cmd.PrintErrln("no cluster is running on", printable.Line(dir))
				return nil
			}
			return stopCluster(cmd.Context(), dir, cluster.PID, timeout)
		},
	}
	dataDirVar(cmd.Flags(), &data)
	durationVar(cmd.Flags(), &timeout, "timeout", defaultTimeout, "how long to wait for it to stop")
	return acceptEnvironment(cmd)
}

func stopCluster(ctx context.Context, dir string, pid int, timeout time.Duration) error {
	if pid <= 0 { // kill would take it for a whole group of processes
		return fmt.Errorf("the cluster on %s gives %d as its process ID, which cannot be", dir, pid)
	}
	if err := syscall.Kill(pid, syscall.SIGTERM); err != nil && !errors.Is(err, syscall.ESRCH) {
		return fmt.Errorf("cannot stop the cluster on %s (process %d): %w", dir, pid, err)
	}
	deadline := time.After(timeout)
	for {
		if now, ok := discover.Running(dir); !ok || now.PID != pid {
			return nil
		}
		select {
		case <-time.After(10 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		case <-deadline:
			return fmt.Errorf("the cluster on %s has not stopped after %s; 'kill -9 %d' loses nothing that was acknowledged", dir, timeout, pid)
		}
	}
}
