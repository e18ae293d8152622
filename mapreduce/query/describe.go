package query

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// Hints say what a sample cannot tell of an input. They are as in a [Select].
type Hints struct {
	Schema string
	CSV    mapreduce.CSVOptions
}

// A Column is one of a table, or a field of a struct.
type Column struct {
	Name string `json:"name"`
	// Type is written as a Schema takes it, such as int or list(text).
	Type string `json:"type"`
	// Stored is the narrower type that Parquet or Arrow files have for it, if any, such as int32.
	Stored string `json:"stored,omitempty"`
	// Partition says that directories called KEY=VALUE give its values.
	Partition bool `json:"partition,omitempty"`
	// Fields are those of a struct.
	Fields []Column `json:"fields,omitempty"`
}

// Describe returns the columns that a [Select] would find in opts.Inputs. It reads only a sample,
// runs no job, and needs no cluster for local paths. Warnings go to opts.Stderr.
func Describe(ctx context.Context, hints Hints, opts mapreduce.Options) ([]Column, error) {
	overrides, err := hints.overrides()
	if err != nil {
		return nil, err
	}
	table, err := source.Describe(ctx, opts, overrides)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	if table.Plain && table.Failure != nil {
		return nil, fmt.Errorf("the input is text, but seems to be no table: %w", table.Failure)
	}
	warn := warner(opts)
	for _, warning := range table.Warnings {
		warn(warning)
	}
	if table.Plain && len(table.Schema) > 0 {
		warn("the input may be plain text; its first line was taken for a header")
	}
	columns := columnsOf(table.Schema)
	for i, c := range columns {
		columns[i].Partition = slices.Contains(table.Keys, c.Name)
	}
	return columns, nil
}

func (h Hints) overrides() (source.Overrides, error) {
	types, err := source.ParseOverrides(h.Schema)
	return source.Overrides{Types: types, CSV: h.CSV}, blame("--schema", err)
}

func columnsOf(fields []value.Field) (columns []Column) {
	for _, f := range fields {
		columns = append(columns, Column{Name: f.Name, Type: f.Type.String(), Stored: f.Type.Stored, Fields: columnsOf(f.Type.Fields)})
	}
	return columns
}

// maxWarnings keeps a directory of unfit files from hiding the result.
const maxWarnings = 10

// warner returns a function that prints each different warning.
func warner(opts mapreduce.Options) func(message string) {
	stderr := opts.Stderr
	if stderr == nil {
		stderr = os.Stderr
	}
	seen := map[string]bool{}
	return func(message string) {
		if seen[message] || len(seen) > maxWarnings {
			return
		}
		seen[message] = true
		if len(seen) > maxWarnings {
			message = "further warnings are left out"
		}
		fmt.Fprintln(stderr, "warning:", printable.Line(message))
	}
}
