package destination

import (
	"maps"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
)

const maxReasons = 10

// AllSkipped refuses to replace an output with the result of an input of which nothing
// was read. It takes the reason for each file, and names one file for each reason.
func AllSkipped(reasons map[string]string) error {
	var examples []string
	named := map[string]bool{}
	for _, file := range slices.Sorted(maps.Keys(reasons)) {
		reason, _, _ := strings.Cut(reasons[file], "; ") // what follows is advice
		if !named[reason] && len(examples) < maxReasons {
			examples = append(examples, printable.Line(file)+", since "+reason)
		}
		named[reason] = true
	}
	return fault.Errorf(fault.Invalid, "every file of the input was skipped, so --overwrite replaces nothing: %s", strings.Join(examples, "; "))
}
