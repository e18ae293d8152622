package format

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/mapreduce"
)

// Fits reports whether lines with a separator are in the format already.
func (n Name) Fits(separator string) bool { return separator != "" && separator == n.Separator() }

// A headedOutput takes its columns from the first line.
type headedOutput struct {
	spec   Spec
	params merge.Params
}

func (o headedOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	return &headedWriter{headedOutput: o, task: t, w: w}, nil
}

type headedWriter struct {
	headedOutput
	task *mapreduce.Task
	w    io.Writer
	rows mapreduce.Writer[string] // nil until the header has come
}

func (h *headedWriter) Write(line string) (err error) {
	if h.rows != nil {
		return h.rows.Write(line)
	}
	separator, split := h.params.Cells(line)
	if h.spec.Name.Fits(separator) {
		if h.rows, err = mapreduce.WriteLines().NewWriter(h.task, h.w); err != nil {
			return err
		}
		return h.rows.Write(line)
	}
	if !utf8.ValidString(line) {
		return mapreduce.Permanent(fmt.Errorf("the header %.200q is not UTF-8, so it cannot name columns; leave out --raw, or give --encoding", line))
	}
	// A file whose every line ends with a separator has no further column.
	columns := split(strings.TrimPrefix(line, "\uFEFF"))
	for len(columns) > 1 && isBlank(columns[len(columns)-1]) {
		columns = columns[:len(columns)-1]
	}
	h.rows, err = h.spec.output(table{columns: distinct(columns), raw: h.params.Raw, cells: func(row string) ([]string, error) {
		cells := split(row)
		if lacking := len(columns) - len(cells); lacking >= 0 {
			return append(cells, make([]string, lacking)...), nil
		}
		if slices.ContainsFunc(cells[len(columns):], func(cell string) bool { return !isBlank(cell) }) {
			return nil, mapreduce.Permanent(fmt.Errorf("the row %.200q has %d cells, but the header names %d; correct it, use --format text, or pass over a title by naming the --columns", row, len(cells), len(columns)))
		}
		return cells[:len(columns)], nil
	}}).NewWriter(h.task, h.w)
	return err
}

func (h *headedWriter) Close() (err error) {
	if h.rows == nil { // the inputs were empty
		if !h.spec.Name.Binary() {
			return nil
		}
		if h.rows, err = h.spec.Lines(h.params.Raw).NewWriter(h.task, h.w); err != nil {
			return err
		}
	}
	return h.rows.Close()
}

func isBlank(cell string) bool { return strings.TrimSpace(cell) == "" }

// distinct names a column that has no name, or the name of an earlier one.
func distinct(header []string) (names []string) {
	taken := map[string]bool{}
	for i, cell := range header {
		number := strconv.Itoa(i + 1)
		name := cmp.Or(strings.TrimSpace(cell), "column_"+number)
		for taken[name] {
			name += "_" + number
		}
		taken[name], names = true, append(names, name)
	}
	return names
}
