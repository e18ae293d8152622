package typed

import (
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/table"
)

const absent = -1

// match returns the index of each field's column, or absent. The very name goes
// first. Only the fields and columns that are left are compared by [table.Fold].
func match(fields []field, columns []arrow.Field, parent path) ([]int, error) {
	places := slices.Repeat([]int{absent}, len(fields))
	owners := make([]*shape, len(columns))
	for _, canonical := range []func(string) string{func(name string) string { return name }, table.Fold} {
		free := map[string][]int{}
		for i, column := range columns {
			if name := canonical(column.Name); owners[i] == nil {
				free[name] = append(free[name], i)
			}
		}
		for i, f := range fields {
			found := free[canonical(f.column)]
			if places[i] != absent || len(found) == 0 {
				continue
			}
			first := parent.to(columns[found[0]].Name)
			if len(found) > 1 {
				return nil, fmt.Errorf("%v could be the column %q or %q; give the very name in its tag", f.shape, first, parent.to(columns[found[1]].Name))
			}
			if other := owners[found[0]]; other != nil {
				return nil, fmt.Errorf("the column %q could be %v or %v; give its very name in the tag of one", first, other, f.shape)
			}
			places[i], owners[found[0]] = found[0], f.shape
		}
	}
	for i, f := range fields {
		if places[i] == absent && !f.tag.optional {
			return places, fmt.Errorf("there is no column %q for %v, only %s; name another in its tag, or tag it optional",
				parent.to(f.column), f.shape, arrowdata.ListNames(parent.String(), columns))
		}
	}
	return places, nil
}

// TypeFor returns the type that suits the field of a column whose values are text of
// no stated type, such as the 2024 of a directory called year=2024.
func (r Row[T]) TypeFor(column string) arrow.DataType {
	for _, f := range r.shape.fields {
		s := f.target()
		switch {
		case table.Fold(f.column) != table.Fold(column):
		case s.class == classTime:
			return &arrow.TimestampType{Unit: arrow.Microsecond}
		case s.unmarshals:
		case s.class == classBool:
			return arrow.FixedWidthTypes.Boolean
		case s.class == classInteger && s.tag.scale > 0:
			return &arrow.Decimal128Type{Precision: maxPrecision, Scale: int64Digits}
		case s.class == classInteger || s.class == classFloat:
			return numberType(s.Type)
		}
	}
	return arrow.BinaryTypes.String
}

// IsPlainString reports whether a column's field is a string that refuses a null.
func (r Row[T]) IsPlainString(column string) bool {
	for _, f := range r.shape.fields {
		if table.Fold(f.column) == table.Fold(column) {
			return f.class == classString && !f.tag.optional
		}
	}
	return false
}

// A path names a column, and the fields below it. Lists and maps add nothing to it.
type path []string

func (p path) to(name string) path { return append(slices.Clip(p), name) }
func (p path) String() string      { return strings.Join(p, ".") }
