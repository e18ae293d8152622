// Gfs runs a gfskit cluster, moves files in and out of it, and runs jobs on it.
// See docs/cli.md, or run 'gfs --help'.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/printable"
)

const (
	exitFailure = 1
	exitUsage   = 2

	errorPrefix = "gfs: "
)

func main() {
	serveTasks()

	root, signals := newRootCommand(), stopSignals()
	if cmd, _, err := root.Find(os.Args[1:]); err == nil && isDaemon(cmd) {
		signals = becomeDaemon()
	}
	// The first signal asks the command to clean up and stop; a second one kills it.
	ctx, restoreSignals := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, restoreSignals)
	os.Exit(execute(ctx, root))
}

// execute runs the command line, reports its error, and returns the exit status.
func execute(ctx context.Context, root *cobra.Command) int {
	// Cobra's errors have no types, but all of them come before this hook ends.
	accepted := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := readEnvironment(cmd); err != nil {
			return err
		}
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		accepted = err == nil
		return err
	}

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	message, status := printable.Text(err.Error()), exitFailure
	switch {
	case !accepted || errors.As(err, new(usageError)):
		see := "; see"
		if strings.HasSuffix(message, "?") {
			see = " See"
		}
		message, status = fmt.Sprintf("%s%s '%s --help'", message, see, cmd.CommandPath()), exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		message = "interrupted"
	case namesPath(err):
		message = printable.Line(message) // any newline is part of a name
	}
	root.PrintErrln(errorPrefix + message)
	return status
}

func namesPath(err error) bool {
	return errors.As(err, new(*os.PathError)) || errors.As(err, new(*os.LinkError))
}
