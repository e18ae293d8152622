package main

import (
	"fmt"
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
		if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
			return usagef("unknown command %q, which may be a slip for %q", args[0], similar[0])
		}
		return usagef("unknown command %q", args[0])
	}
}
