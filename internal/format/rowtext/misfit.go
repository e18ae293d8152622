package rowtext

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A misfit is a value that its field's type does not hold.
type misfit struct {
	path []string
	text string // as it is to be shown
	flaw string // completes "which"
	// The type that would take it, and the field to give that to.
	remedy     value.Type
	remedyPath []string
}

// newMisfit takes the doubt that [scalar.parse] has, and the remedy for if there is none.
func (c *scalar) newMisfit(text, doubt string, remedy value.Type) *misfit {
	flaw := fmt.Sprintf("does not fit its type %.100v", c.typ)
	switch {
	case doubt == table.DayFirst:
		flaw = "may have the day first (/dmy) or the month (/mdy)"
	case doubt == point:
		flaw = "may have a point as its decimal mark (/point) or a comma (/comma)"
	case c.typ.Kind == value.Null:
		flaw = "is not null, as all of its values in the sample were"
	}
	if doubt != "" {
		remedy = c.typ
		remedy.Written = doubt
	}
	return &misfit{path: c.path, text: text, flaw: flaw, remedy: remedy, remedyPath: c.path}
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

// widened returns the type for a column of type t that has met a value of another. The last resort holds anything.
func widened(t, met value.Type, lastResort value.Kind) value.Type {
	wider := value.Unify(t, met)
	writtenOtherwise := t.Written != "" && wider.Written != t.Written
	if wider.Kind == value.JSON || writtenOtherwise || wider.String() == t.String() {
		return value.Type{Kind: lastResort}
	}
	return wider
}
