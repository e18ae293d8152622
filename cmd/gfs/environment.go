package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const environmentAnnotation = "environment"

// acceptEnvironment lets each flag of a daemon be given as a GFS_ variable.
func acceptEnvironment(cmd *cobra.Command) *cobra.Command {
	cmd.Annotations = map[string]string{environmentAnnotation: "GFS_"}
	cmd.Long += "\n\nEvery flag is also an environment variable: --some-flag is GFS_SOME_FLAG."
	return cmd
}

// readEnvironment sets the flags that the command line left out, if cmd accepts
// variables. That of a repeatable flag is a list, separated by commas.
func readEnvironment(cmd *cobra.Command) (err error) {
	prefix, ok := cmd.Annotations[environmentAnnotation]
	if !ok {
		return nil
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		name := prefix + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		value := os.Getenv(name)
		if err != nil || flag.Changed || value == "" || flag.Name == "help" {
			return
		}
		var invalid error
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			invalid = list.Replace(strings.Split(value, ","))
		} else {
			invalid = flag.Value.Set(value)
		}
		if invalid != nil {
			err = usagef("invalid value %q in %s: %v", value, name, invalid)
		}
		flag.Changed = true
	})
	return err
}
