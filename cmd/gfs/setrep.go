package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
)

func newSetrepCommand(g *globals) *cobra.Command {
	var copies count
	return &cobra.Command{
		Use:   "setrep N|inherit PATH",
		Short: "Set how many copies are kept of a file or tree",
		Long: `Set how many copies are kept of each chunk of a file. On a directory it holds for
everything below, now and later, that has no number of its own; "inherit" removes one.
Copies are made or dropped in the background, and 'gfs fsck PATH' shows what is left to make.`,
		Example: `  gfs setrep 1 /scratch
  gfs setrep inherit /scratch`,
		Args: cobra.MatchAll(operands("N", "PATH"), policyOperand(&copies)),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return client.SetReplication(cmd.Context(), args[1], int(copies))
		}),
	}
}

// policyOperand parses the first argument into value. "inherit" leaves it zero,
// which is how the client says the same.
func policyOperand(value pflag.Value) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if args[0] == "inherit" {
			return nil
		}
		if err := value.Set(args[0]); err != nil {
			return usagef("invalid argument %q: %v, or \"inherit\"", args[0], err)
		}
		return nil
	}
}
