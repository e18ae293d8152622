// Package source reads tables whose columns are known only at run time, in any format.
//
// [Describe] finds the columns from a sample, before a job starts. Its [Spec] goes to the
// tasks, and gives their Input. Both tell the formats apart in one way, in formats.go.
package source

import (
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

// A Spec says what to read of a table. It can be sent as JSON, without Where.
type Spec struct {
	Schema value.Schema
	// Declared names the fields whose types the user gave.
	Declared []string
	CSV      mapreduce.CSVOptions

	// Columns are the fields to read, by their paths.
	Columns [][]string
	// Where may spare the reading of rows that fail one of its conditions. Others that fail still come.
	Where []Condition `json:"-"`
	// FixedScale refuses a value that has more digits after the point than its type.
	FixedScale bool
	// All refuses a row that has a value in a column which the Schema lacks.
	All bool
	// Explain, if set, may reword why a record is bad.
	Explain func(error) error `json:"-"`

	shown bool // the Columns are all, for [Table.First]
}

// A Condition is a test of one field. A null meets only "is null".
type Condition struct {
	Path []string
	// Op is =, !=, <, <=, >, >=, in, "is null" or "is not null".
	Op string
	// Values have the field's kind, and are neither null nor NaN.
	Values []value.Value
}

// Input gives a value for each of the Columns. A field that a row lacks is null. A directory called
// KEY=VALUE gives the column KEY, whatever the files below it hold. A row and its texts are valid until yield returns.
func (s Spec) Input() mapreduce.Input[value.Row] { return input{s} }

type input struct{ Spec }

func (in input) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(value.Row) error) error {
	from := split{s, t, task.Unwrap(s)}
	return from.read(in.CSV, newReader(in.Spec, from, yield))
}
