package sink

import (
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

// A separatedOutput writes CSV or TSV. A null is an empty cell, and a list or a struct is JSON.
type separatedOutput struct {
	name   Name
	schema value.Schema
	opts   mapreduce.CSVOptions
}

func (n Name) separator() rune {
	if n == TSV {
		return '\t'
	}
	return ','
}

func newSeparated(f Format, schema value.Schema) separatedOutput {
	opts := mapreduce.CSVOptions{Separator: f.Name.separator(), Columns: schema.Names(), Spreadsheet: f.Name == CSV && !f.ExactCSV}
	if len(schema) == 0 { // as for an empty input, which gives an empty file
		opts.NoHeader, opts.Spreadsheet = true, false
	}
	return separatedOutput{f.Name, schema, opts}
}

func (o separatedOutput) Extension() string { return "." + string(o.name) }

func (o separatedOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[value.Row], error) {
	rows, err := table.NewTypedWriter(table.Options(o.opts), w)
	if err != nil {
		return nil, mapreduce.Permanent(err)
	}
	n := len(o.schema)
	return &separatedWriter{task: t, rows: rows, schema: o.schema, cells: make([]string, n), isText: make([]bool, n)}, rows.WriteHeader()
}

func (o separatedOutput) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	rows, err := table.NewTypedWriter(table.Options(o.opts), w)
	if err != nil {
		return err
	}
	return rows.Concat(parts)
}

// FitsBeside refuses to add to a table that has another header, since most readers go by the first file's.
func (o separatedOutput) FitsBeside(part *io.SectionReader) error {
	theirs, err := separatedSchema(o.name, part)
	if err != nil || theirs == nil || slices.Equal(theirs.Names(), o.opts.Columns) {
		return err
	}
	return fmt.Errorf("it has the columns %.60q, and the job writes %.60q", theirs.Names(), o.opts.Columns)
}

type separatedWriter struct {
	task   *mapreduce.Task // may be nil
	rows   *table.Writer[[]string]
	schema value.Schema

	// These are scratch.
	cells  []string
	isText []bool
	cell   []byte
}

func (w *separatedWriter) Write(row value.Row) error {
	for i, f := range w.schema {
		v := row[i]
		w.cells[i] = v.Text()
		if w.cells[i] == "" || v.Kind() == value.Bytes {
			w.cell = value.AppendText(w.cell[:0], v, f.Type)
			w.cells[i] = string(w.cell)
		}
		w.isText[i] = v.Kind() == value.Text || v.Kind() == value.Bytes
	}
	return w.rows.WriteTyped(w.cells, w.isText)
}

func (w *separatedWriter) Close() error {
	if w.rows.Guarded && w.task != nil {
		w.task.Warn("text such as 007 got an apostrophe, so that a spreadsheet keeps it; other programs read that as data, so for them give --exact-csv")
	}
	return w.rows.Close()
}
