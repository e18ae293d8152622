package table

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A Reader turns the lines below a file's header into values.
type Reader[T any] struct {
	// HeaderLines is how many lines at the top of the file must not be fed.
	HeaderLines int

	rows    splitter
	parser  parser
	warn    func(string)
	columns []column
	places  []int    // of each column in a row; -1 if it is absent
	header  []string // nil without one
	// A row has at least least cells, and only blank ones after most. Zero is any number.
	least, most int
}

// NewReader finds a file's separator and header.
func NewReader[T any](opts Options, top Top, warn func(string)) (*Reader[T], error) {
	columns, err := opts.columnsOf(reflect.TypeFor[T](), unmarshaler)
	if err != nil {
		return nil, err
	}
	readings, skipped := top.readings(opts.Separator)
	var chosen reading
	if len(columns) > 0 && !opts.NoHeader {
		chosen = byNames(readings, columns)
	} else if chosen, err = byShape(readings); err != nil {
		return nil, err
	}
	r := &Reader[T]{HeaderLines: skipped, parser: parser{opts, chosen.separator}, warn: warn, columns: columns}
	r.rows.separator = string(chosen.separator)
	switch {
	case opts.NoHeader:
		for i := range columns {
			r.places = append(r.places, i)
		}
		r.least, r.most = len(columns), len(columns)
		return r, nil
	case len(chosen.rows) > 0:
		return r, r.takeHeader(chosen)
	case top.bytes < topBytes && !slices.ContainsFunc(top.lines[skipped:], func(line string) bool { return !isBlank(strings.Trim(line, `,;|"`)) }):
		r.HeaderLines = len(top.lines) // the file is empty
		return r, nil
	}
	return nil, &HeaderError{skipped + 1, "there is no header at the top of the file; a quote in it may be misplaced or not closed"}
}

func (r *Reader[T]) takeHeader(chosen reading) error {
	if len(r.columns) == 0 {
		if err := chosen.passTitle(); err != nil {
			return err
		}
	}
	header := chosen.rows[chosen.header]
	if chosen.header > 0 {
		r.warn(fmt.Sprintf("the header is on line %d; the text above it was left out", header.first))
	}
	r.HeaderLines, r.rows.padded = header.last, isPadded(header.cells, chosen.separator)
	r.least, r.most = width(header.cells), width(header.cells)
	for _, name := range header.cells[:r.least] {
		r.header = append(r.header, strings.TrimSpace(name))
	}
	named := r.columns
	if _, isMap := any(*new(T)).(map[string]string); isMap {
		for _, name := range r.header { // to refuse a name that comes twice
			if name != "" {
				named = append(named, column{name: name})
			}
		}
	}
	for _, c := range named {
		place, err := c.locate(header)
		if err != nil {
			return err
		}
		r.places = append(r.places, place)
	}
	if len(named) > 0 && !slices.ContainsFunc(r.places, func(place int) bool { return place >= 0 }) {
		return header.errorf("the header has none of the job's columns, such as %q", named[0].name)
	}
	return nil
}

// InRow reports whether the last line ended within quotes.
func (r *Reader[T]) InRow() bool { return r.rows.inRow() }

// Abandon drops the row that is within quotes, and reports whether there was one.
func (r *Reader[T]) Abandon() bool {
	defer r.rows.pending.Reset()
	return r.InRow()
}

// Feed takes the next line, and returns the record that it completes, if any.
func (r *Reader[T]) Feed(line string) (record T, ok bool, err error) {
	cells, err := r.rows.feed(line)
	used := width(cells)
	switch {
	case used == 0:
		return record, false, err
	case len(cells) < r.least || r.most > 0 && used > r.most:
		return record, false, fmt.Errorf("the row has %d cells where %d are expected, with %q as the separator", len(cells), r.least, r.parser.separator)
	case used > 1 && slices.EqualFunc(cells[:used], r.header, func(cell, name string) bool { return strings.TrimSpace(cell) == name }):
		r.warn("rows that repeat the header were left out")
		return record, false, nil
	}
	switch target := any(&record).(type) {
	case *[]string:
		*target = r.plain(cells)
	case *map[string]string:
		*target = make(map[string]string, len(r.places))
		for _, place := range r.places {
			(*target)[r.header[place]] = cells[place]
		}
	default:
		err = r.fill(reflect.ValueOf(target).Elem(), cells)
	}
	return record, err == nil, err
}

func (r *Reader[T]) plain(cells []string) []string {
	if len(r.columns) == 0 {
		if r.most > 0 {
			cells = cells[:r.most]
		}
		return slices.Clone(cells)
	}
	chosen := make([]string, len(r.places))
	for i, place := range r.places {
		chosen[i] = cells[place]
	}
	return chosen
}

func (r *Reader[T]) fill(record reflect.Value, cells []string) error {
	for i, c := range r.columns {
		if r.places[i] < 0 || c.optional && isBlank(cells[r.places[i]]) {
			continue
		}
		cell := cells[r.places[i]]
		if err := r.parser.set(record.FieldByIndex(c.field), cell); err != nil {
			return fmt.Errorf("%.60q in the column %q %w", cell, c.name, err)
		}
	}
	return nil
}
