// Package rowtext makes typed values of JSON Lines and of the cells of CSV files.
//
// An [Inferrer] finds the types in a sample. A [JSONDecoder] or a [CellReader] then reads all of the input
// as those types. They read whatever the sample had, and refuse a later value rather than change it.
package rowtext

import (
	"errors"
	"fmt"
	"regexp"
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
		return name == strings.Join(path, ".") || name == nameOf(path)
	})
}

// ErrBlank is for a line with nothing but spaces, which is no record and no mistake.
var ErrBlank = errors.New("the line is blank")

// A misfit is a value that its field's type does not hold.
type misfit struct {
	path []string
	text string // as it is to be shown
	flaw string // completes "which"
	// The type that would take it, and the field to give that to.
	remedy     value.Type
	remedyPath []string
}

func (m *misfit) Error() string {
	item := nameOf(m.remedyPath) + "=" + m.remedy.String()
	if !shellWord.MatchString(item) {
		item = "'" + strings.ReplaceAll(item, "'", `'\''`) + "'"
	}
	return fmt.Sprintf("the column %.200q has %s, which %s; give --schema %s", strings.Join(m.path, "."), m.text, m.flaw, item)
}

var shellWord = regexp.MustCompile(`^[\pL\pN_.=/]+$`)

// nameOf returns a path as the user writes it.
func nameOf(path []string) string {
	names := make([]string, len(path))
	for i, name := range path {
		names[i] = value.QuoteName(name)
	}
	return strings.Join(names, ".")
}

// doesNotFit is the flaw of most misfits.
func doesNotFit(t value.Type) string {
	if t.Kind == value.Null {
		return "is not null, as all of its values in the sample were"
	}
	return fmt.Sprintf("does not fit its type %.100v", t)
}

// widened returns the type for a column of type t that has met a value of another. The last resort holds anything.
func widened(t, met value.Type, lastResort value.Kind) value.Type {
	wider := value.Unify(t, met)
	if wider.Kind == value.JSON || wider.String() == t.String() {
		return value.Type{Kind: lastResort}
	}
	return wider
}
