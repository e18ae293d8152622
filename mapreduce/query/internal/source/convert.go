package source

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A converter gives a value of a Parquet or Arrow file the type that its column has in the table. Nil changes nothing.
type converter func(value.Value) (value.Value, error)

func (c converter) apply(v value.Value) (value.Value, error) {
	if c == nil || v.IsNull() {
		return v, nil
	}
	return c(v)
}

func (r *reader) converter(path []string, from, to value.Type) converter {
	switch alike := from.Kind == to.Kind; {
	case from.Kind == value.Null || from.Equal(to):
		return nil
	case alike && to.Kind == value.Struct:
		return r.structConverter(path, from.Fields, to.Fields)
	case alike && to.Kind == value.List:
		return listConverter(r.converter(path, *from.Elem, *to.Elem))
	case alike && (from.Scale <= to.Scale || !r.FixedScale):
		return nil
	case from.Kind == value.Bytes && to.Kind == value.Text:
		return bytesToText(path)
	case from.Kind == value.Text && to.Kind == value.Bytes:
		return func(v value.Value) (value.Value, error) { return value.OfBytes(v.Text()), nil }
	case to.Kind == value.JSON:
		return func(v value.Value) (value.Value, error) {
			return value.OfJSON(string(value.AppendJSON(nil, v, from))), nil
		}
	}
	// By way of its text, a value meets the same rules and the same errors as it would in a CSV file.
	if from.Kind != value.Text { // the text will be the plain one
		to.Written, to.Between = "", nil
	}
	name, opts := strings.Join(path, "."), r.options()
	cells := rowtext.NewCellReader(value.Field{Name: name, Type: to}, opts)
	return func(v value.Value) (value.Value, error) { return cells.Read(string(value.AppendText(nil, v, from))) }
}

// bytesToText is for the writers that do not mark a column as one of strings.
func bytesToText(path []string) converter {
	return func(v value.Value) (value.Value, error) {
		if !utf8.ValidString(v.Text()) {
			return v, fmt.Errorf("the column %q has %.60q, which is not UTF-8; give it the type bytes with --schema", strings.Join(path, "."), v.Text())
		}
		return value.OfText(v.Text()), nil
	}
}

func listConverter(item converter) converter {
	if item == nil {
		return nil
	}
	return func(v value.Value) (_ value.Value, err error) {
		items := slices.Clone(v.Items())
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = item.apply(items[i])
		}
		return value.OfList(&items), err
	}
}

// structConverter finds members by name. One that the table lacks must be null, or it would be lost.
func (r *reader) structConverter(path []string, from, to value.Schema) converter {
	places, converters := make([]int, len(from)), make([]converter, len(from))
	for i, f := range from {
		inner := append(slices.Clip(path), f.Name)
		places[i] = to.Index(f.Name)
		if places[i] >= 0 {
			converters[i] = r.converter(inner, f.Type, to[places[i]].Type)
		} else {
			converters[i] = func(v value.Value) (value.Value, error) { return v, rowtext.Unknown(inner, f.Type) }
		}
	}
	return func(v value.Value) (value.Value, error) {
		members := make([]value.Value, len(to))
		for i, member := range v.Items() {
			member, err := converters[i].apply(member)
			if err != nil {
				return v, err
			}
			if places[i] >= 0 {
				members[places[i]] = member
			}
		}
		return value.OfStruct(&members), nil
	}
}
