package rowtext

import (
	"errors"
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
	return fmt.Sprintf("the column %.200q has %s, which %s; give %s", strings.Join(m.path, "."), m.text, m.flaw, m.flag())
}

func (m *misfit) flag() string {
	return "--schema " + ShellWord(value.QuotePath(m.remedyPath)+"="+m.remedy.String())
}

// ShellWord quotes a flag's value, if a shell needs that.
func ShellWord(text string) string {
	if shellWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

var shellWord = regexp.MustCompile(`^[\pL\pN_.=/]+$`)

// widened returns the type for a column of type t that has met a value of another. The last resort holds anything.
func widened(t, met value.Type, lastResort value.Kind) value.Type {
	wider := value.Unify(t, met)
	writtenOtherwise := t.Written != "" && wider.Written != t.Written
	if wider.Kind == value.JSON || writtenOtherwise || wider.String() == t.String() {
		return value.Type{Kind: lastResort}
	}
	return wider
}

// unknownFlaw is that of a value in a field that the schema lacks.
const unknownFlaw = "would be lost, since the sample had no such column"

// Unknown is the error for a value of some type in a field that the schema lacks.
func Unknown(path []string, t value.Type) error {
	return &misfit{path: path, text: "a value", flaw: unknownFlaw, remedy: t, remedyPath: path}
}

// A Misfit tells of a value that was refused, for a caller that knows a better remedy than --schema alone.
type Misfit struct {
	// Path is that of the field, and Text shows the value.
	Path []string
	Text string
	// Unknown says that the schema lacks the field.
	Unknown bool
	// Wider is a type with which the field at WiderPath would take the value. Schema is the flag that says so.
	Wider     value.Type
	WiderPath []string
	Schema    string
}

// MisfitIn reports whether an error is about a value that does not fit.
func MisfitIn(err error) (Misfit, bool) {
	m, ok := errors.AsType[*misfit](err)
	if !ok {
		return Misfit{}, false
	}
	return Misfit{m.path, m.text, m.flaw == unknownFlaw, m.remedy, m.remedyPath, m.flag()}, true
}
