package table

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A Decoder makes values of the rows of one file. T is a struct, a []string or a
// map[string]string. It can also be a *Row, for a job that keeps rows as they are:
// unless it names columns, it then gets malformed rows too, and doubts become warnings.
type Decoder[T any] struct {
	// EmptyRows counts those that were left out although they have cells.
	EmptyRows int64

	opts    Options
	columns []column
	warn    func(string)
	lenient bool

	layout *Layout
	header []string // the names, trimmed; nil without one
	places []int    // of each column in a row; -1 if it is absent
	// A row has at least least cells, and only blank ones after most. Zero is any number.
	least, most int

	keys    []string // of a map, for each cell
	record  T        // a struct, in which the next one is made
	setters []setter // of its fields
	// keySetters stand in for those where a directory gives the value.
	keySetters []setter
	tagged     *KeyFields[T] // nil if no field has the tag
}

// NewDecoder checks the options and the type.
func NewDecoder[T any](opts Options, warn func(string)) (*Decoder[T], error) {
	columns, err := opts.columnsOf(reflect.TypeFor[T](), unmarshaler)
	d := &Decoder[T]{opts: opts, columns: columns, warn: warn}
	_, asIs := any(d.record).(*Row)
	d.lenient = asIs && len(columns) == 0
	return d, err
}

// Hints are what the options and the type say of the file.
func (d *Decoder[T]) Hints() Hints {
	hints := Hints{Separator: d.opts.separator(), Quotes: Quoting(d.opts.Quotes), NoHeader: d.opts.NoHeader, Cautious: d.lenient}
	for _, c := range d.columns {
		hints.Names = append(hints.Names, c.name)
	}
	return hints
}

// Use finds the columns in the file's layout. It comes before Decode.
func (d *Decoder[T]) Use(layout *Layout) error {
	d.layout = layout
	switch {
	case layout.Other != "" && (d.lenient || len(d.columns) == 0 && (layout.Titled || layout.Doubt != nil)):
		return &HeaderError{1, fmt.Sprintf("the header is separated by %q, not %q; check CSVOptions.Separator or --separator", layout.Other, layout.Separator)}
	case layout.Doubt != nil && !d.lenient:
		return layout.Doubt
	case layout.Doubt != nil && !d.opts.NoHeader:
		d.warn(fmt.Sprintf("line %d was taken for the header, but %v", layout.Doubt.Line, layout.Doubt))
	case layout.Separator == hiveSeparator && !d.opts.NoHeader && len(d.columns) == 0:
		d.warn("its first row was taken for a header, although Hive's tables have none; set CSVOptions.NoHeader, or leave out --header")
	case layout.Titled:
		d.warn(fmt.Sprintf("the header is on line %d; the text above it was left out", layout.Header.Line))
	}
	switch {
	case d.lenient && d.opts.NoHeader: // a sep= line is kept too
		layout.above, layout.HeaderOffset = nil, -1
	case d.lenient && len(layout.Header.Cells) == 1 && d.opts.separator() == "":
		layout.Separator = ""
	}
	if d.opts.NoHeader {
		d.placeInOrder()
	} else if err := d.placeByName(); err != nil {
		return err
	}
	if record := reflect.ValueOf(&d.record).Elem(); record.Kind() == reflect.Struct {
		for _, c := range d.columns {
			field := record.FieldByIndex(c.field)
			d.setters = append(d.setters, parser{d.opts, layout.Separator}.setter(field, c.optional))
			d.keySetters = append(d.keySetters, keyParser.setter(field, c.optional))
		}
	}
	return nil
}

// placeInOrder lets a row lack the columns at its end that are optional, or that directories give.
func (d *Decoder[T]) placeInOrder() {
	for i, c := range d.columns {
		d.places, d.most = append(d.places, i), i+1
		if !c.optional && c.directory == nil {
			d.least = i + 1
		}
	}
}

func (d *Decoder[T]) placeByName() error {
	header := &d.layout.Header
	if header.Cells == nil {
		return nil
	}
	d.least, d.most = Used(header.Cells), d.layout.Columns
	for _, name := range header.Cells[:d.most] {
		d.header = append(d.header, strings.TrimSpace(name))
	}
	if _, isMap := any(d.record).(map[string]string); isMap {
		d.keys = Distinct(d.header)
		for i, name := range d.header {
			if name != "" && slices.Contains(d.header[:i], name) {
				return header.errorf("the header has the column %q twice", name)
			}
		}
	}
	for _, c := range d.columns {
		place, err := c.locate(header, d.warn)
		if err != nil {
			return err
		}
		d.places = append(d.places, place)
	}
	own := slices.IndexFunc(d.columns, func(c column) bool { return c.directory == nil })
	if own >= 0 && slices.Max(d.places) < 0 {
		return header.errorf("the header has none of the job's columns, such as %q", d.columns[own].name)
	}
	return nil
}

// Decode returns a row's value, unless the row is one to leave out.
func (d *Decoder[T]) Decode(row *Row) (record T, ok bool, err error) {
	used := Used(row.Cells)
	switch {
	case d.lenient && d.opts.NoHeader:
	case row.Flaw != nil && !d.lenient:
		return record, false, row.Flaw
	case used == 0 && !d.keepsEmpty(row):
		return record, false, nil
	case d.repeatsHeader(row.Cells[:used]):
		return record, false, nil
	case !d.lenient && (len(row.Cells) < d.least || d.most > 0 && used > d.most):
		return record, false, d.wrongWidth(row)
	}
	if d.setters != nil {
		err = d.fill(row.Cells)
		return d.record, err == nil, err
	}
	return d.untyped(row), true, nil
}

// keepsEmpty judges a row whose cells are all blank. A blank line is such a row only in a table of one column.
func (d *Decoder[T]) keepsEmpty(row *Row) bool {
	if len(row.Cells) < d.least || d.most != 1 && len(row.Cells) == 1 && !strings.Contains(row.Text, `"`) {
		return false
	}
	if !d.opts.KeepEmptyRows {
		d.EmptyRows++
	}
	return d.opts.KeepEmptyRows
}

// repeatsHeader reports whether a row is the header again, and warns of one that only may be.
func (d *Decoder[T]) repeatsHeader(cells []string) bool {
	if len(cells) != d.least || len(cells) == 0 || d.header == nil {
		return false
	}
	surely := len(cells) > 1
	for i, cell := range cells {
		cell = strings.TrimSpace(cell)
		if !strings.EqualFold(cell, d.header[i]) {
			return false
		}
		surely = surely && cell == d.header[i]
	}
	if surely {
		d.warn("rows that repeat the header were left out")
	} else {
		d.warn("rows that are like the header were kept, since they may be values")
	}
	return surely
}

func (d *Decoder[T]) wrongWidth(row *Row) error {
	separator := fmt.Sprintf("%q", d.layout.Separator)
	separator = "'" + separator[1:len(separator)-1] + "'"
	err := fmt.Errorf("the row has %d cells where %d are expected, with %s as the separator", len(row.Cells), d.most, separator)
	if row.Dialect.missesEscape(row.Text) {
		return fmt.Errorf(`%w; if \" is a quote inside a cell, set CSVOptions.Quotes or --quotes to backslash`, err)
	}
	return err
}

// TooWide is the error for a row of the bundled jobs that has a cell beyond those that its header names.
func TooWide(row string, cells, named int) error {
	return fmt.Errorf("the row %.200q has %d cells, but the header names %d; correct it, use --format text, or pass over a title by naming the --columns",
		row, cells, named)
}

func (d *Decoder[T]) fill(cells []string) error {
	d.record = *new(T)
	for i, place := range d.places {
		if place >= 0 && place < len(cells) {
			if err := d.setters[i](cells[place]); err != nil {
				return fmt.Errorf("%.60q in the column %q %w", cells[place], d.columns[i].name, err)
			}
		} else if dir := d.columns[i].directory; dir != nil {
			if err := d.keySetters[i](dir.Text()); err != nil {
				return fmt.Errorf("the value of the directory %q %w", dir.Name, err)
			}
		}
	}
	if d.tagged != nil {
		return d.tagged.Fill(&d.record)
	}
	return nil
}

func (d *Decoder[T]) untyped(row *Row) (record T) {
	switch target := any(&record).(type) {
	case **Row:
		if !d.lenient {
			row.Cells = d.choose(row.Cells)
		}
		row.Named = d.least
		*target = row
	case *[]string:
		*target = d.choose(row.Cells)
	case *map[string]string:
		*target = make(map[string]string, len(d.keys))
		for i, cell := range row.Cells[:min(len(row.Cells), len(d.keys))] {
			if d.header[i] != "" || cell != "" {
				(*target)[d.keys[i]] = cell
			}
		}
	}
	return record
}

// choose returns a new slice of the named columns' cells, or else of all.
func (d *Decoder[T]) choose(cells []string) []string {
	if len(d.columns) == 0 {
		chosen := make([]string, cmp.Or(d.most, len(cells)))
		copy(chosen, cells)
		return chosen
	}
	chosen := make([]string, len(d.places))
	for i, place := range d.places {
		if place >= 0 && place < len(cells) {
			chosen[i] = cells[place]
		} else if dir := d.columns[i].directory; dir != nil {
			chosen[i] = dir.Text()
		}
	}
	return chosen
}
