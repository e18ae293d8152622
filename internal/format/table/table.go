// Package table converts between the rows of CSV files, as people and
// spreadsheets save them, and Go values.
package table

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Options are those of mapreduce.CSVOptions.
type Options struct {
	Separator   rune
	Decimal     rune
	TimeLayout  string
	Columns     []string
	NoHeader    bool
	SingleLine  bool
	Spreadsheet bool
}

func validSeparator(r rune) bool {
	return utf8.ValidRune(r) && !strings.ContainsRune("\x00\"\r\n\uFFFD", r)
}

// A column is one that the job has named.
type column struct {
	name     string
	optional bool
	field    []int // in the struct, if rows are structs
}

// columnsOf checks the options and the type of a row. method is the one that a type needs to be a cell of its own kind.
func (o Options) columnsOf(row, method reflect.Type) (columns []column, err error) {
	switch {
	case o.Separator != 0 && !validSeparator(o.Separator):
		return nil, fmt.Errorf("CSVOptions.Separator cannot be %q", o.Separator)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return nil, errors.New("CSVOptions.Decimal must be '.' or ','")
	case row == reflect.TypeFor[[]string]():
		for _, name := range o.Columns {
			columns = append(columns, column{name: name})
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
			columns = append(columns, column{cmp.Or(name, f.Name), option == "optional", f.Index})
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
	timeType    = reflect.TypeFor[time.Time]()
)

func isCell(t, method reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	zero := reflect.Zero(t)
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || zero.CanInt() || zero.CanUint() || zero.CanFloat() ||
		reflect.PointerTo(t).Implements(method)
}

// Fold makes "Unit Price", "unit_price" and "UnitPrice" one name.
func Fold(name string) string {
	return cmp.Or(strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.L, unicode.M, unicode.N) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFC.String(name)), strings.TrimSpace(name))
}
