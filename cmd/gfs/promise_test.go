package main

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/promised"
)

func TestPromisedCommandsAndFlags(t *testing.T) {
	var offered []string
	var list func(*cobra.Command)
	list = func(cmd *cobra.Command) {
		offered = append(offered, cmd.CommandPath())
		for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
			flags.VisitAll(func(f *pflag.Flag) {
				if f.Hidden {
					return
				}
				value := " VALUE"
				if f.NoOptDefVal != "" {
					value = ""
				}
				offered = append(offered, fmt.Sprint(cmd.CommandPath(), " --", f.Name, value))
				if f.Shorthand != "" {
					offered = append(offered, fmt.Sprint(cmd.CommandPath(), " -", f.Shorthand, " is --", f.Name))
				}
			})
		}
		for _, sub := range cmd.Commands() {
			if !sub.Hidden {
				list(sub)
			}
		}
	}
	list(newRootCommand())
	// Hadoop's options are no flags: those that the help shows are promised.
	stream := newStreamCommand(new(globals))
	for _, option := range regexp.MustCompile(`(?m)^  -(\w+)`).FindAllStringSubmatch(stream.Long, -1) {
		if take, _ := new(streamLine).option(option[1], stream.Flags()); take != nil {
			offered = append(offered, "gfs stream -"+option[1]+" VALUE")
		}
	}
	promised.Check(t, "../../compat/cli.txt", offered)
}
