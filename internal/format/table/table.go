// Package table reads and writes CSV and its kin, as people, spreadsheets and programs save them.
//
// [Sniff] decides a file's [Layout] from its first lines. A [Joiner] makes rows of lines,
// by the rules of a [Dialect], and a [Decoder] makes Go values of rows. A [Writer] goes the other way.
package table

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/hive"
)

// Options are those of mapreduce.CSVOptions.
type Options struct {
	Separator     rune
	Decimal       rune
	TimeLayout    string
	Columns       []string
	NoHeader      bool
	SingleLine    bool
	Spreadsheet   bool
	LongSeparator string
	Quotes        string
	FillMissing   bool
	KeepEmptyRows bool
	KeepLineEnds  bool
}

func (o Options) separator() string {
	if o.Separator != 0 {
		return string(o.Separator)
	}
	return o.LongSeparator
}

// ValidSeparator reports whether cells can be told apart by s.
func ValidSeparator(s string) bool {
	return s != "" && utf8.ValidString(s) && !strings.ContainsAny(s, "\x00\"\r\n\uFFFD")
}

// Valid reports whether a user may ask for the quoting. The empty one is detected.
func (q Quoting) Valid() bool { return q == "" || q == Doubled || q == Backslash || q == NoQuotes }

// A column is one that the job has named.
type column struct {
	name     string
	optional bool
	field    []int // in the struct, if rows are structs

	key       string          // in its tag `partition`
	directory *hive.Directory // gives the value if the file does not; nil if there is none
}

// columnsOf checks the options and the type of a row. method is the one that a type needs to be a cell of its own kind.
func (o Options) columnsOf(row, method reflect.Type) (columns []column, err error) {
	switch {
	case o.Separator != 0 && o.LongSeparator != "":
		return nil, errors.New("CSVOptions cannot have both a Separator and a LongSeparator")
	case o.separator() != "" && !ValidSeparator(o.separator()):
		return nil, fmt.Errorf("CSVOptions.Separator cannot be %q", o.separator())
	case !Quoting(o.Quotes).Valid():
		return nil, fmt.Errorf("CSVOptions.Quotes must be double, backslash or none, not %q", o.Quotes)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return nil, errors.New("CSVOptions.Decimal must be '.' or ','")
	case row == reflect.TypeFor[[]string]() || row == reflect.TypeFor[*Row]():
		for _, name := range o.Columns {
			columns = append(columns, column{name: name, optional: o.FillMissing})
		}
		return columns, nil
	case o.Columns != nil:
		return nil, fmt.Errorf("CSVOptions.Columns is for rows of []string, not %s", row)
	case row == reflect.TypeFor[map[string]string]() && method == unmarshaler && !o.NoHeader:
		return nil, nil
	case row.Kind() != reflect.Struct:
		return nil, fmt.Errorf("a CSV row cannot be a %s; use a struct or a []string", row)
	}
	if columns, err = fieldsOf(row, method); err == nil && len(columns) == 0 {
		err = fmt.Errorf("%s has no exported fields to be the columns of a CSV file", row)
	}
	return columns, err
}

func fieldsOf(row, method reflect.Type) (columns []column, err error) {
	for f := range row.Fields() {
		name, option, _ := strings.Cut(f.Tag.Get("csv"), ",")
		switch embedded := f.Anonymous && f.Type.Kind() == reflect.Struct; {
		case name == "-" || !f.IsExported() && !embedded:
		case isCell(f.Type, method) && f.IsExported():
			key, _, _ := strings.Cut(f.Tag.Get("partition"), ",")
			columns = append(columns, column{name: cmp.Or(name, f.Name), optional: option == "optional", field: f.Index, key: key})
		case embedded:
			inner, err := fieldsOf(f.Type, method)
			if err != nil {
				return nil, err
			}
			for _, c := range inner {
				c.field = append([]int{f.Index[0]}, c.field...)
				columns = append(columns, c)
			}
		default:
			return nil, fmt.Errorf("the field %s is a %s, which cannot be a CSV cell; leave it out with the tag `csv:\"-\"`", f.Name, f.Type)
		}
	}
	return columns, nil
}

var (
	marshaler   = reflect.TypeFor[encoding.TextMarshaler]()
	unmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()
)

func isCell(t, method reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	zero := reflect.Zero(t)
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || zero.CanInt() || zero.CanUint() || zero.CanFloat() ||
		reflect.PointerTo(t).Implements(method)
}
