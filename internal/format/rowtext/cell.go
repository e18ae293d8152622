package rowtext

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A CellReader reads the cells of one column of one file. It is for one goroutine.
type CellReader struct {
	scalar
	opts Options
	mark byte // the decimal mark to try first
	// sureOfMark is false if a number such as 1.234 may have a mark of thousands.
	sureOfMark bool
	// A List, a Struct or JSON is written as JSON.
	json *JSONDecoder
}

// NewCellReader returns the reader of a column.
func NewCellReader(column value.Field, opts Options) *CellReader {
	path, t := []string{column.Name}, column.Type
	if t.Between != nil && !slices.Contains(t.Between, opts.Separator) {
		t.Written = ""
	}
	r := &CellReader{scalar: newScalar(path, t, opts.declares(path), opts), opts: opts, mark: '.'}
	r.sureOfMark = t.Written != "" || opts.Separator != ";"
	if t.Written == comma {
		r.mark = ','
	}
	if t.Kind == value.List || t.Kind == value.Struct || t.Kind == value.JSON {
		r.json = &JSONDecoder{root: newWholeNode(path, t, r.declared, opts)}
	}
	return r
}

// Read returns a cell's value, which shares its memory and is valid until the next call.
func (r *CellReader) Read(cell string) (v value.Value, err error) {
	if r.typ.Kind.IsNumber() {
		n, scale, end := shortNumber(cell, 0, r.mark)
		if end == len(cell) && (scale != 3 || r.sureOfMark) && r.short(&v, n, scale, cell) {
			if r.mark == ',' {
				v = v.Spelled("")
			}
			return v, nil
		}
	}
	if cell == "" || table.IsHiveNull(cell, r.separator) {
		return v, nil
	}
	if r.opts.Spreadsheet {
		cell, _ = table.Unguarded(cell)
	}
	if r.typ.Kind == value.Text {
		return value.OfText(cell), nil
	}
	text := strings.TrimSpace(cell)
	if r.json != nil && text != "" {
		return r.readJSON(cell)
	}
	if r.meansNull(text) {
		return v, nil
	}
	v, doubt := r.parse(text)
	if v.IsNull() {
		return v, r.misfit(cell, doubt)
	}
	return v, nil
}

func (r *CellReader) readJSON(cell string) (v value.Value, err error) {
	d := r.json
	text := d.start(cell)
	switch {
	case d.read(d.root, text, 0, &v) == len(text):
		return v, nil
	case r.typ.Kind == value.JSON && !r.declared: // other files have values of other kinds
		return value.OfJSON(string(json.AppendString(nil, cell))), nil
	case table.IsNullWord(cell):
		return value.Value{}, nil
	case d.misfit != nil && d.scanner.Check(text) == nil:
		return value.Value{}, d.misfit
	}
	return value.Value{}, r.misfit(cell, "")
}

func (r *CellReader) misfit(cell, doubt string) error {
	if doubt == overturned {
		m := r.newMisfit(fmt.Sprintf("%.60q", cell), comma, r.typ)
		m.flaw = "has a decimal comma, while the likes of 1.200 in the sample were read with a decimal point"
		return m
	}
	var met shape
	met.addCell(cell, r.opts)
	return r.newMisfit(fmt.Sprintf("%.60q", cell), doubt, widened(r.typ, met.typeAmong(nil, false), value.Text))
}
