// Package rowtext makes typed values of JSON Lines and of the cells of CSV files.
//
// An [Inferrer] finds the types in a sample. A [JSONDecoder] or a [CellReader] then reads all of the input
// as those types. They read whatever the sample had, and refuse a later value rather than change it.
package rowtext

import (
	"errors"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
)

// Options say how values are read.
type Options struct {
	// FixedScale refuses a Decimal or a Time that has more digits after the point than its type.
	FixedScale bool
	// All refuses a line of JSON with a field that the schema lacks. A struct that is wanted whole always does.
	All bool
	// Declared names the fields whose types the user gave, as in user.id. These take
	// every value that can be converted, such as 007 for an Int or 5 for Text.
	Declared []string
	// Separator is that of the CSV file. It bears on what 1.234 and \N mean.
	Separator string
	// Spreadsheet drops the apostrophe that is written before a cell such as 007, so that a spreadsheet keeps it as text.
	Spreadsheet bool
}

func (o Options) declares(path []string) bool {
	return slices.ContainsFunc(o.Declared, func(name string) bool {
		return name == strings.Join(path, ".") || name == value.QuotePath(path)
	})
}

// ErrBlank is for a line with nothing but spaces, which is no record and no mistake.
var ErrBlank = errors.New("the line is blank")
