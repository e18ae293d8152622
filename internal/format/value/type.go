// Package value holds the rows of a table whose columns are known only at run
// time: their types and their values, whichever format they came from.
package value

import "slices"

// A Kind says what a value is.
type Kind uint8

// Null is the kind of a missing value, and of a column in which no other was seen.
const (
	Null Kind = iota
	Bool
	Int     // 64 bits, signed
	Decimal // exact, of up to 38 digits
	Float   // 64 bits
	Text    // UTF-8
	Bytes
	Date
	Time // an instant
	List
	Struct
	JSON // any JSON value, as its text; for a field whose values are of several kinds
)

// A Type describes the values of a column. Any of them may be null. It can be sent as JSON.
type Type struct {
	Kind Kind `json:",omitempty"`
	// Scale is the digits after the point of a Decimal, or of a Time's seconds.
	Scale int `json:",omitempty"`
	// Elem is the type of a List's items.
	Elem *Type `json:",omitempty"`
	// Fields are those of a Struct.
	Fields []Field `json:",omitempty"`
	// Stored names the narrower type that a Parquet or Arrow file has for the column, such as
	// int32, so that a column that passes through keeps it. It is empty for any other.
	Stored string `json:",omitempty"`
	// Written says how to read a cell that can be read in two ways: dmy or mdy for a Date or a Time,
	// and comma or point, the decimal mark, for a number. It is empty for most.
	Written string `json:",omitempty"`
	// Between lists the separators of the files that have shown Written. It holds for no others, unless this is empty.
	Between []string `json:",omitempty"`
	// Maybe is another type that the sample left open, such as date/dmy for Text that is all like 01/02/2026.
	Maybe string `json:",omitempty"`
}

// WrittenAs returns t with what the sample has shown of how u is written, as far as that bears on t's kind.
func (t Type) WrittenAs(u Type) Type {
	if slices.Contains(t.Kind.writings(), u.Written) {
		t.Written, t.Between = u.Written, u.Between
	}
	if t.Kind == u.Kind || t.Kind.IsNumber() && u.Kind.IsNumber() {
		t.Maybe = u.Maybe
	}
	return t
}

// A Field is a column, or a member of a Struct.
type Field struct {
	Name string
	Type Type
}

// A Schema lists the columns of a table.
type Schema []Field
