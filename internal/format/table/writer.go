package table

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

// A Writer writes values as rows.
type Writer[T any] struct {
	// Header is all that comes before the first row.
	Header []byte

	opts    Options
	columns []column
	out     io.Writer
	rows    *csv.Writer
	cells   []string
}

// NewWriter writes nothing yet.
func NewWriter[T any](opts Options, out io.Writer) (*Writer[T], error) {
	columns, err := opts.columnsOf(reflect.TypeFor[T](), marshaler)
	if err != nil {
		return nil, err
	}
	if len(columns) == 0 && !opts.NoHeader {
		return nil, errors.New("to write rows of []string, set CSVOptions.Columns or NoHeader")
	}
	w := &Writer[T]{opts: opts, columns: columns, out: out, rows: opts.newCSV(out)}
	var header bytes.Buffer
	if opts.Spreadsheet {
		header.WriteString("\uFEFF")
	}
	if !opts.NoHeader {
		for _, c := range columns {
			w.cells = append(w.cells, opts.text(c.name))
		}
		err = opts.newCSV(&header).WriteAll([][]string{w.cells})
	}
	w.Header = header.Bytes()
	return w, err
}

func (o Options) newCSV(out io.Writer) *csv.Writer {
	w := csv.NewWriter(out)
	w.Comma, w.UseCRLF = cmp.Or(o.Separator, ','), o.Spreadsheet
	return w
}

// WriteHeader must come before Write.
func (w *Writer[T]) WriteHeader() error {
	_, err := w.out.Write(w.Header)
	return err
}

// Write buffers a row.
func (w *Writer[T]) Write(record T) error {
	w.cells = w.cells[:0]
	if cells, ok := any(record).([]string); ok {
		if len(w.columns) > 0 && len(cells) != len(w.columns) {
			return fault.Errorf(fault.Invalid, "cannot write a row of %d cells under %d columns", len(cells), len(w.columns))
		}
		for _, cell := range cells {
			w.cells = append(w.cells, w.opts.text(cell))
		}
		return w.writeCells()
	}
	fields := reflect.ValueOf(&record).Elem()
	for _, c := range w.columns {
		cell, err := w.opts.format(fields.FieldByIndex(c.field))
		if err != nil {
			return fault.Errorf(fault.Invalid, "cannot write the column %q: %w", c.name, err)
		}
		w.cells = append(w.cells, cell)
	}
	return w.writeCells()
}

func (w *Writer[T]) writeCells() error {
	// Package csv makes a blank line of a lone empty cell, which readers pass over, and with CRLF it drops a cell's CR.
	hasCR := func(cell string) bool { return strings.Contains(cell, "\r") }
	if !slices.Equal(w.cells, []string{""}) && (!w.opts.Spreadsheet || !slices.ContainsFunc(w.cells, hasCR)) {
		return w.rows.Write(w.cells)
	}
	for i, cell := range w.cells {
		w.cells[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	w.rows.Flush()
	if _, err := io.WriteString(w.out, strings.Join(w.cells, string(w.rows.Comma))); err != nil {
		return err
	}
	return w.rows.Write(nil) // the line end
}

// Close writes what is buffered.
func (w *Writer[T]) Close() error {
	w.rows.Flush()
	return w.rows.Error()
}

func (o Options) format(field reflect.Value) (string, error) {
	if field = reflect.Indirect(field); !field.IsValid() {
		return "", nil
	}
	switch own := field.Addr().Interface().(type) {
	case *time.Time:
		return own.Format(cmp.Or(o.TimeLayout, time.RFC3339Nano)), nil
	case encoding.TextMarshaler:
		text, err := own.MarshalText()
		return o.text(string(text)), err
	}
	switch {
	case field.Kind() == reflect.String:
		return o.text(field.String()), nil
	case field.CanInt():
		return strconv.FormatInt(field.Int(), 10), nil
	case field.CanUint():
		return strconv.FormatUint(field.Uint(), 10), nil
	case field.CanFloat():
		number := strconv.FormatFloat(field.Float(), 'f', -1, field.Type().Bits())
		return strings.Replace(number, ".", string(cmp.Or(o.Decimal, '.')), 1), nil
	}
	return fmt.Sprint(field.Bool()), nil
}

var (
	// A spreadsheet runs a formula, and rewrites the likes of 007, 1e5, 3/4, 12:30, true and MARCH1.
	converted = regexp.MustCompile(`^(?:[\t\r]|\s*[-=+@＝＋－＠]|[\s.,($]*\d[-+\d\s.,:/eE%)]*$|` +
		`(?i:true|false|(?:\d+[- ])?(?:jan|feb|mar|march|apr|april|may|jun|june|jul|july|aug|sep|sept|oct|nov|dec)[- ]?\d+|\d+[- ](?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))$)`)
	// It shows these as they are, having 15 digits.
	preserved = regexp.MustCompile(`^(?:0|-?[1-9]\d{0,10}|-?(?:0|[1-9]\d{0,8})\.\d{0,5}[1-9])$`)
)

func (o Options) text(cell string) string {
	if o.Spreadsheet && converted.MatchString(cell) && !preserved.MatchString(cell) {
		return "'" + cell
	}
	return cell
}
