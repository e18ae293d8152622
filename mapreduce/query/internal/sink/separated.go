package sink

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

// A separatedOutput writes CSV or TSV. A null is an empty cell, and a list or a struct is JSON.
type separatedOutput struct {
	name   Name
	schema value.Schema
	opts   mapreduce.CSVOptions
}

func newSeparated(f Format, schema value.Schema) separatedOutput {
	opts := mapreduce.CSVOptions{Separator: '\t', Columns: schema.Names()}
	if f.Name == CSV {
		opts.Separator, opts.Spreadsheet = ',', !f.ExactCSV
	}
	if len(schema) == 0 { // as for an empty input, which gives an empty file
		opts.NoHeader, opts.Spreadsheet = true, false
	}
	return separatedOutput{f.Name, schema, opts}
}

func (o separatedOutput) Extension() string { return "." + string(o.name) }

func (o separatedOutput) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[value.Row], error) {
	rows, err := table.NewWriter[[]string](table.Options(o.opts), w)
	if err != nil {
		return nil, mapreduce.Permanent(err)
	}
	n := len(o.schema)
	return &separatedWriter{rows: rows, schema: o.schema, cells: make([]string, n), isText: make([]bool, n)}, rows.WriteHeader()
}

func (o separatedOutput) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	return mapreduce.WriteCSV[[]string](o.opts).(mapreduce.Concatenator).Concat(w, parts)
}

// FitsBeside refuses to add to a table that has another header, since most readers go by the first file's.
func (o separatedOutput) FitsBeside(part *io.SectionReader) error {
	var empty bytes.Buffer
	if _, err := o.NewWriter(nil, &empty); err != nil {
		return err
	}
	ours, err := o.heading(io.NewSectionReader(bytes.NewReader(empty.Bytes()), 0, int64(empty.Len())))
	if err != nil {
		return err
	}
	theirs, err := o.heading(part)
	if err != nil || theirs == nil || slices.Equal(ours, theirs) {
		return err
	}
	return fmt.Errorf("it has the columns %.60q, and the job writes %.60q", theirs, ours)
}

var errEnough = errors.New("no more lines are wanted")

// heading returns the cells of a part's first line, or nil if it is empty.
func (o separatedOutput) heading(part *io.SectionReader) (cells []string, _ error) {
	input, err := format.Detect(format.FileOf(part, part.Size()), format.Hints{})
	if err != nil {
		return nil, err
	}
	dialect := table.Dialect{Separator: string(o.opts.Separator)}
	err = input.Lines(text.Span{End: 1}, text.Options{}, func(line string, _ int64) error {
		cells, _ = dialect.Cells(strings.Clone(line))
		return errEnough
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return cells, err
}

type separatedWriter struct {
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

func (w *separatedWriter) Close() error { return w.rows.Close() }
