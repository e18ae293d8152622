// Package sink writes rows whose columns are known only at run time, in any of the formats of a table.
package sink

import (
	"fmt"
	"io"

	"github.com/gfskit/gfskit/internal/format/aligned"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

// A Name is that of a format.
type Name string

// Aligned is for a terminal. What it writes must pass through an [aligned.Writer].
const (
	Aligned Name = "aligned"
	CSV     Name = "csv"
	TSV     Name = "tsv"
	JSONL   Name = "jsonl"
	Parquet Name = "parquet"
	Arrow   Name = "arrow"
)

// A Format says how rows are written. It can be sent as JSON.
type Format struct {
	Name Name
	// ExactCSV leaves out what CSV has for a spreadsheet's sake.
	ExactCSV bool
}

// FixedScale reports whether all the decimals of a column must fit one scale.
func (f Format) FixedScale() bool { return f.Name == Parquet || f.Name == Arrow }

// New returns the Output for rows of a schema, or why the format cannot have those columns.
//
// Its NewWriter takes a nil Task too, and writes in small pieces. A Writer copies what it keeps of a row, and
// leaves out any values after those of the schema. If it refuses a value, it goes on as if the row had never come.
func New(f Format, schema value.Schema) (mapreduce.Output[value.Row], error) {
	switch f.Name {
	case Aligned:
		return alignedOutput{schema}, nil
	case CSV, TSV:
		return newSeparated(f, schema), nil
	case JSONL:
		return newJSON(schema)
	case Parquet, Arrow:
		return newColumnar(f.Name, schema)
	}
	return nil, fmt.Errorf("%q is not a format for a table; use csv, tsv, jsonl, parquet or arrow", f.Name)
}

// checkNames is for the formats whose readers find a column by its name.
func checkNames(format Name, schema value.Schema) error {
	seen := map[string]bool{}
	for _, f := range schema {
		if seen[f.Name] {
			return fmt.Errorf("two columns are named %q, which %s does not allow; rename one, or leave it out", f.Name, format)
		}
		seen[f.Name] = true
	}
	return nil
}

type alignedOutput struct{ schema value.Schema }

func (o alignedOutput) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[value.Row], error) {
	return aligned.NewEncoder(w, o.schema)
}
