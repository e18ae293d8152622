package table

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
)

// A Writer writes values as rows.
type Writer[T any] struct {
	// Header is all that comes before the first row.
	Header []byte
	// Guarded says that [Writer.WriteTyped] has put an apostrophe before a cell.
	Guarded bool

	typed   bool
	opts    Options
	dialect Dialect
	columns []column
	out     io.Writer
	cells   []string // scratch
	row     []byte   // scratch
}

// NewWriter writes nothing yet. It writes each row at once, so out should be buffered.
func NewWriter[T any](opts Options, out io.Writer) (*Writer[T], error) {
	return newWriter[T](opts, out, false)
}

// NewTypedWriter is for [Writer.WriteTyped]. Its cells can be read back as they were, with [Unguarded] if they are for a spreadsheet.
func NewTypedWriter(opts Options, out io.Writer) (*Writer[[]string], error) {
	opts.KeepLineEnds = true
	return newWriter[[]string](opts, out, true)
}

func newWriter[T any](opts Options, out io.Writer, typed bool) (*Writer[T], error) {
	columns, err := opts.columnsOf(reflect.TypeFor[T](), marshaler)
	if err != nil {
		return nil, err
	}
	if len(columns) == 0 && !opts.NoHeader {
		return nil, errors.New("to write rows of []string, set CSVOptions.Columns or NoHeader")
	}
	w := &Writer[T]{typed: typed, opts: opts, dialect: Dialect{Separator: cmp.Or(opts.separator(), ","), Quotes: Quoting(opts.Quotes)}, columns: columns, out: out}
	if opts.Spreadsheet {
		w.Header = []byte("\uFEFF")
	}
	if !opts.NoHeader {
		for _, c := range columns {
			w.cells = append(w.cells, w.guard(c.name))
		}
		w.Header, err = w.appendRow(w.Header, nil)
	}
	return w, err
}

// WriteHeader must come before Write.
func (w *Writer[T]) WriteHeader() error {
	_, err := w.out.Write(w.Header)
	return err
}

// Write writes a row.
func (w *Writer[T]) Write(record T) error {
	w.cells = w.cells[:0]
	if cells, ok := any(record).([]string); ok {
		if len(w.columns) > 0 && len(cells) != len(w.columns) {
			return fault.Errorf(fault.Invalid, "cannot write a row of %d cells under %d columns", len(cells), len(w.columns))
		}
		for _, cell := range cells {
			w.cells = append(w.cells, w.opts.text(cell))
		}
		return w.writeCells(nil)
	}
	fields := reflect.ValueOf(&record).Elem()
	for _, c := range w.columns {
		cell, err := w.opts.format(fields.FieldByIndex(c.field))
		if err != nil {
			return fault.Errorf(fault.Invalid, "cannot write the column %q: %w", c.name, err)
		}
		w.cells = append(w.cells, cell)
	}
	return w.writeCells(nil)
}

// WriteTyped writes a row in which only some cells are text. The others are numbers, times or
// nulls, which a spreadsheet may convert. An empty text is quoted, which tells it from a null.
func (w *Writer[T]) WriteTyped(cells []string, isText []bool) error {
	w.cells = w.cells[:0]
	for i, cell := range cells {
		if isText[i] {
			cell = w.guard(cell)
		}
		w.cells = append(w.cells, cell)
	}
	return w.writeCells(isText)
}

// guard gives a typed cell such as '007 a further apostrophe, since a reader takes one off.
func (w *Writer[T]) guard(cell string) string {
	if !w.typed {
		return w.opts.text(cell)
	}
	if w.opts.Spreadsheet && wouldChange(strings.TrimLeft(cell, "'")) {
		w.Guarded = true
		return "'" + cell
	}
	return cell
}

func (w *Writer[T]) writeCells(isText []bool) (err error) {
	w.row, err = w.appendRow(w.row[:0], isText)
	if err == nil {
		_, err = w.out.Write(w.row)
	}
	return err
}

func (w *Writer[T]) appendRow(row []byte, isText []bool) ([]byte, error) {
	// A row with a CR keeps the line ends of its cells as they are, and has them all in quotes.
	exact := w.opts.Spreadsheet && slices.ContainsFunc(w.cells, func(cell string) bool { return strings.Contains(cell, "\r") })
	for i, cell := range w.cells {
		if i > 0 {
			row = append(row, w.dialect.Separator...)
		}
		if w.dialect.Quotes == NoQuotes && !w.dialect.Holds(cell) {
			return nil, fault.Errorf(fault.Invalid, "cannot write %.60q without quotes, since it holds a separator or a line end", cell)
		}
		if w.opts.Spreadsheet && !exact && !w.opts.KeepLineEnds {
			cell = strings.ReplaceAll(cell, "\n", "\r\n")
		}
		// Readers pass over a blank line and may trim a cell, and PostgreSQL stops at \.
		first, _ := utf8.DecodeRuneInString(cell)
		showEmpty := len(w.cells) == 1 || isText != nil && isText[i]
		// With one column, nothing else shows a reader which separator the file has.
		misleads := w.typed && len(w.cells) == 1 && strings.ContainsAny(cell, anySeparator)
		row = w.dialect.AppendCell(row, cell, exact || misleads || cell == "" && showEmpty || unicode.IsSpace(first) || cell == `\.`)
	}
	if w.opts.Spreadsheet {
		row = append(row, '\r')
	}
	return append(row, '\n'), nil
}

// Concat joins files that such a Writer has written, with the header of only the first.
func (w *Writer[T]) Concat(parts iter.Seq2[*io.SectionReader, error]) error {
	skip := int64(0)
	for part, err := range parts {
		if err == nil {
			_, err = io.Copy(w.out, io.NewSectionReader(part, skip, part.Size()-skip))
		}
		if err != nil {
			return fmt.Errorf("join the parts of the CSV file: %w", err)
		}
		skip = int64(len(w.Header))
	}
	return nil
}

// Close has nothing left to write.
func (w *Writer[T]) Close() error { return nil }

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

func wouldChange(cell string) bool {
	return converted.MatchString(cell) && !preserved.MatchString(cell)
}

func (o Options) text(cell string) string {
	if o.Spreadsheet && wouldChange(cell) {
		return "'" + cell
	}
	return cell
}

// Unguarded returns a cell without the apostrophe that [Options.Spreadsheet] puts before it, if it has that.
func Unguarded(cell string) (text string, guarded bool) {
	if cell != "" && cell[0] == '\'' && wouldChange(strings.TrimLeft(cell, "'")) {
		return cell[1:], true
	}
	return cell, false
}
