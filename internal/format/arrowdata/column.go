package arrowdata

import (
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// A View is what a job makes of a column's values. A reader that leaves out rows needs
// it to compare what the job would see, which may differ from what is stored.
type View struct {
	// Type is that of the values seen, or nil if they are seen as they are stored.
	// If it has a unit, a column of plain integers counts that unit.
	Type arrow.DataType
	// Scale is set for an integer that counts units of 10^-Scale.
	Scale int
	// Parsed is set for a number that makes what it likes of a decimal's text.
	Parsed bool
	// Zero, if set, is seen in place of a null, unless the null is in one of
	// the first Pointers steps of the column's name. Then there is no value to see.
	Zero     any
	Pointers int
}

// ListNames names the first few fields of a struct, or of a schema if parent is empty, for an error.
func ListNames(parent string, fields []arrow.Field) string {
	const most = 20
	if parent != "" {
		parent += "."
	}
	var names []string
	for _, f := range fields[:min(len(fields), most)] {
		names = append(names, fmt.Sprintf("%.60q", parent+f.Name))
	}
	if len(fields) > most {
		names = append(names, fmt.Sprintf("and %d more", len(fields)-most))
	}
	return strings.Join(names, ", ")
}
