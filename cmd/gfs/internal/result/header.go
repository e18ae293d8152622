package result

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
)

// Fits reports whether lines with a separator are in the format already.
func (n Name) Fits(separator string) bool { return separator != "" && separator == n.Separator() }

// A headedOutput takes its columns from merge's header. Merge asks it for Rows, and gives it no lines.
type headedOutput struct {
	mapreduce.Output[string]
	spec Spec
	raw  bool
}

func (o headedOutput) Rows() mapreduce.Output[table.Row] {
	return compressible(o.spec, func(s Spec) mapreduce.Output[table.Row] {
		return headedRows{headedOutput{s.Lines(o.raw), s, o.raw}}
	})
}

func (o headedOutput) CutsCells(separator string) bool { return !o.spec.Name.Fits(separator) }

type headedRows struct{ output headedOutput }

func (o headedRows) Extension() string { return o.output.spec.Name.extension() }

func (o headedRows) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[table.Row], error) {
	return &headedWriter{headedOutput: o.output, task: t, w: w}, nil
}

type headedWriter struct {
	headedOutput
	task *mapreduce.Task
	w    io.Writer

	lines   mapreduce.Writer[string] // nil until the header has come
	dialect *table.Dialect           // of the row that is being written
}

func (h *headedWriter) Write(row table.Row) error {
	h.dialect = row.Dialect
	if row.Dialect.Quotes == table.Backslash && !h.CutsCells(row.Dialect.Separator) { // which is not how the format quotes
		if cells, flaw := row.Dialect.Cells(row.Text); flaw == nil {
			row.Text = (&table.Dialect{Separator: row.Dialect.Separator}).Join(cells)
		}
	}
	if h.lines != nil {
		return h.lines.Write(row.Text)
	}
	var err error
	if !h.CutsCells(row.Dialect.Separator) {
		if h.lines, err = (plainOutput{h.spec}).NewWriter(h.task, h.w); err != nil {
			return err
		}
		return h.lines.Write(row.Text)
	}
	if !utf8.ValidString(row.Text) {
		return mapreduce.Permanent(fmt.Errorf("the header %.200q is not UTF-8, so it cannot name columns; leave out --raw, or give --encoding", row.Text))
	}
	// A file whose every line ends with a separator has no further column.
	names, _ := row.Dialect.Cells(strings.TrimPrefix(row.Text, text.BOM))
	columns := table.Distinct(names[:max(table.Used(names), 1)])
	if err := h.spec.checkHeading((&table.Dialect{Separator: h.spec.Name.Separator()}).Join(columns)); err != nil {
		return err
	}
	cells := func(line string) ([]string, error) { return h.cells(line, len(columns)) }
	h.lines, err = h.spec.output(shape{columns: columns, raw: h.raw, cells: cells}).NewWriter(h.task, h.w)
	return err
}

// cells fills a short row. Merge has refused the malformed ones, and most that are too wide.
func (h *headedWriter) cells(row string, columns int) ([]string, error) {
	cells, _ := h.dialect.Cells(row)
	if table.Used(cells) > columns {
		return nil, mapreduce.Permanent(table.TooWide(row, len(cells), columns))
	}
	return append(cells, make([]string, max(columns-len(cells), 0))...)[:columns], nil
}

func (h *headedWriter) Close() (err error) {
	if h.lines == nil { // the inputs were empty
		if !h.spec.Name.Binary() {
			return nil
		}
		if h.lines, err = h.NewWriter(h.task, h.w); err != nil {
			return err
		}
	}
	return h.lines.Close()
}
