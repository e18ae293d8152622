package source

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

// A reader is the consumer that makes a split into rows.
type reader struct {
	Spec
	split split
	yield func(value.Row) error
	row   value.Row

	// own has the paths of the Columns, but nil for those that directories give.
	own    [][]string
	keys   []keyValue
	keyErr error // of a directory whose value does not fit

	decoder *rowtext.JSONDecoder // nil until the first line
	inCells []cellField
	unknown []int // the cells that the Schema has no column for, if they must be empty
	names   []string
}

// A keyValue is what a directory gives to a place in each row.
type keyValue struct {
	place int
	value value.Value
}

// A cellField says where a place in the row gets its value in a CSV file.
type cellField struct {
	place, cell int
	reader      *rowtext.CellReader
	steps       []int // into the structs of the cell
}

func newReader(spec Spec, s split, yield func(value.Row) error) *reader {
	r := &reader{Spec: spec, split: s, yield: yield, row: make(value.Row, len(spec.Columns)), own: slices.Clone(spec.Columns)}
	for place, path := range spec.Columns {
		if _, known := spec.Schema.Find(path); !known { // as when the sample had no rows
			r.own[place] = nil
			continue
		}
		dir, ok := hive.Find(s.File, path[0])
		if !ok {
			continue
		}
		column, steps := r.column(path)
		v, err := readKey(dir, column, r.options())
		if err != nil {
			r.keyErr = fmt.Errorf("in the directory %s, %w", dir.Name, err)
		}
		r.own[place], r.keys = nil, append(r.keys, keyValue{place, descend(v, steps)})
	}
	for _, dir := range hive.Directories(s.File) {
		if spec.All && dir.Text() != "" && spec.Schema.Index(dir.Key) < 0 {
			r.keyErr = rowtext.Unknown([]string{dir.Key}, value.Type{Kind: value.Text})
		}
	}
	return r
}

func (r *reader) options() rowtext.Options {
	return rowtext.Options{FixedScale: r.FixedScale, All: r.All, Declared: r.Declared}
}

// column returns the one that a field of the Schema is in, and the places of the members that lead down to it.
func (r *reader) column(path []string) (column value.Field, steps []int) {
	column = r.Schema[r.Schema.Index(path[0])]
	t := column.Type
	for _, name := range path[1:] {
		i := value.Schema(t.Fields).Index(name)
		t, steps = t.Fields[i].Type, append(steps, i)
	}
	return column, steps
}

func descend(v value.Value, steps []int) value.Value {
	for _, i := range steps {
		if v.IsNull() {
			break
		}
		v = v.Items()[i]
	}
	return v
}

// schemaFlag returns the one that gives a field a type, as it is typed in a shell.
func schemaFlag(path []string, t value.Type) string {
	item := strings.ReplaceAll(value.QuotePath(path)+"="+t.String(), "'", `'\''`)
	return "--schema '" + item + "'"
}

// finish adds the directories' values to the row. It returns why the row is bad, if it is.
func (r *reader) finish(cause error) error {
	if cause == nil {
		cause = r.keyErr
	}
	if cause != nil && r.Explain != nil {
		return r.Explain(cause)
	}
	for _, key := range r.keys {
		r.row[key.place] = key.value
	}
	return cause
}

// pass yields the row, unless it is bad.
func (r *reader) pass(cause error) error {
	if err := r.finish(cause); err != nil {
		return r.split.BadRecord(err)
	}
	return r.yield(r.row)
}

func (r *reader) json(line string) (err error) {
	if r.decoder == nil {
		r.decoder, err = rowtext.NewJSONDecoder(r.Schema, r.own, r.options())
		if err != nil {
			return mapreduce.Permanent(err)
		}
	}
	err = r.decoder.Decode(line, r.row)
	if err != nil && errors.Is(err, rowtext.ErrBlank) {
		return nil
	}
	return r.pass(err)
}

func (r *reader) header(h header) {
	opts := r.options()
	opts.Separator, opts.Spreadsheet = h.opts.Separator, h.opts.Spreadsheet
	r.names, r.inCells, r.unknown = h.names, nil, nil
	for place, path := range r.own {
		if path == nil || !slices.Contains(h.names, path[0]) {
			continue
		}
		column, steps := r.column(path)
		r.inCells = append(r.inCells, cellField{place, slices.Index(h.names, path[0]), rowtext.NewCellReader(column, opts), steps})
	}
	known := func(name string) bool { return r.Schema.Index(name) >= 0 }
	if len(h.names) > 0 && len(r.Schema) > 0 && !slices.ContainsFunc(h.names, known) { // it lies beyond the sample
		r.split.task.Warn(fmt.Sprintf(strangerWarning, "it"))
	}
	for cell, name := range h.names {
		if r.All && !known(name) {
			r.unknown = append(r.unknown, cell)
		}
	}
}

func (r *reader) cells(cells []string) error { return r.pass(r.readCells(cells)) }

func (r *reader) readCells(cells []string) error {
	clear(r.row)
	for _, f := range r.inCells {
		if f.cell >= len(cells) {
			continue
		}
		v, err := f.reader.Read(cells[f.cell])
		if err != nil {
			return err
		}
		r.row[f.place] = descend(v, f.steps)
	}
	for _, cell := range r.unknown {
		if cell < len(cells) && cells[cell] != "" {
			return rowtext.Unknown(r.names[cell:cell+1], value.Type{Kind: value.Text})
		}
	}
	return nil
}
