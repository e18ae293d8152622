// Package flaghelp lists flags for --help.
package flaghelp

import (
	"strings"

	"github.com/spf13/pflag"
)

// clutter is what pflag shows after the name of every switch.
const clutter = "[=true|false]"

// Of returns a line for each flag.
func Of(flags *pflag.FlagSet) string {
	return strings.ReplaceAll(flags.FlagUsages(), clutter, strings.Repeat(" ", len(clutter)))
}
