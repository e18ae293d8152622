package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/localio"
)

// cleanupTimeout bounds the work that is still done after Ctrl-C.
const cleanupTimeout = 5 * time.Second

// How long a command may take to stop once it is told to.
const (
	// localGrace is for one that only reads and writes a few local files.
	localGrace = 2 * time.Second
	// clientGrace is longer than any cleaning up in a cluster that does not answer.
	clientGrace = 30 * time.Second
)

// stopWithin makes commands, and those below them, end no later than grace after
// their context. It is for system calls that nothing else can end, such as
// those on a named pipe or a dead network mount.
func stopWithin(grace time.Duration, cmds ...*cobra.Command) []*cobra.Command {
	for _, cmd := range cmds {
		stopWithin(grace, cmd.Commands()...)
		run := cmd.RunE
		if run == nil {
			continue
		}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			// The caller prints the error, and must not stall on it either.
			stderr := localio.Writer(cmd.Context(), cmd.ErrOrStderr())
			cmd.Root().SetErr(stderr)
			done := make(chan error, 1)
			go func() { done <- run(cmd, args) }()
			select {
			case err := <-done:
				return err
			case <-cmd.Context().Done():
			}
			select {
			case err := <-done:
				return err
			case <-time.After(grace):
				return cmd.Context().Err()
			}
		}
	}
	return cmds
}

// unstallStdout keeps a stalled stdout from holding up a command that has been told to stop.
func unstallStdout(cmd *cobra.Command) {
	cmd.Root().SetOut(localio.Writer(cmd.Context(), cmd.OutOrStdout()))
}
