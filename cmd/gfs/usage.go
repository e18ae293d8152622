package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// A usageError is a mistake in the command line. It makes gfs exit with status 2.
type usageError struct{ error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// operands accepts exactly the named arguments, and names the one that is
// missing. The last may be "[NAME]" (optional), "NAME..." (one or more) or
// "[NAME...]" (any number).
func operands(names ...string) cobra.PositionalArgs {
	required, repeats := len(names), false
	if required > 0 {
		last := names[required-1]
		repeats = strings.Contains(last, "...")
		if strings.HasPrefix(last, "[") {
			required--
		}
	}
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < required:
			return usagef("missing %s", strings.TrimSuffix(names[len(args)], "..."))
		case len(args) > len(names) && !repeats:
			return usagef("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}

// requireSubcommand makes parent, which only groups other commands, treat a
// missing or unknown one as bad usage. Cobra would print the help and succeed.
func requireSubcommand(parent *cobra.Command) {
	parent.SuggestionsMinimumDistance = 2
	parent.Args = cobra.ArbitraryArgs
	parent.FParseErrWhitelist.UnknownFlags = true // the misspelt name is the cause, not its flags
	parent.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			cmd.PrintErrln(cmd.UsageString())
			return usagef("missing command")
		}
		if meant := meantJob(cmd, args[0]); meant != "" {
			return usagef("unknown command %q; that is '%s'", args[0], meant)
		}
		if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
			return usagef("unknown command %q, which may be a slip for %q", args[0], similar[0])
		}
		return usagef("unknown command %q", args[0])
	}
}

// meantJob finds a bundled job for a name that was typed after gfs or gfs run. It may be what other tools call that.
func meantJob(parent *cobra.Command, name string) string {
	run, _, _ := parent.Root().Find([]string{"run"})
	if slices.Contains([]string{"sql", "query", "convert"}, name) {
		name = "select"
	}
	for _, job := range run.Commands() {
		if job.Name() == name && (parent == run || !parent.HasParent()) {
			return job.CommandPath()
		}
	}
	return ""
}
