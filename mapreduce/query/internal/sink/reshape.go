package sink

import (
	"slices"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A reshaper gives a value that is not null the members of another type.
type reshaper func(value.Value) value.Value

// reshaperOf returns nil if the value can stay as it is.
func reshaperOf(from, to value.Type) reshaper {
	switch {
	case from.Kind != to.Kind || from.Equal(to):
	case to.Kind == value.Struct:
		members := memberReshaper(from.Fields, to.Fields)
		return func(v value.Value) value.Value { return value.OfStruct(new(members(nil, v.Items()))) }
	case to.Kind == value.List:
		return listReshaper(reshaperOf(*from.Elem, *to.Elem))
	}
	return nil
}

func (r reshaper) apply(v value.Value) value.Value {
	if r == nil || v.IsNull() {
		return v
	}
	return r(v)
}

func listReshaper(item reshaper) reshaper {
	if item == nil {
		return nil
	}
	return func(v value.Value) value.Value {
		items := slices.Clone(v.Items())
		for i := range items {
			items[i] = item.apply(items[i])
		}
		return value.OfList(&items)
	}
}

// memberReshaper returns a function that appends a value for each field of to.
func memberReshaper(from, to value.Schema) func(dst, members []value.Value) []value.Value {
	places, reshapers := make([]int, len(to)), make([]reshaper, len(to))
	for i, f := range to {
		if places[i] = from.Index(f.Name); places[i] >= 0 {
			reshapers[i] = reshaperOf(from[places[i]].Type, f.Type)
		}
	}
	return func(dst, members []value.Value) []value.Value {
		for i, place := range places {
			var v value.Value
			if place >= 0 {
				v = reshapers[i].apply(members[place])
			}
			dst = append(dst, v)
		}
		return dst
	}
}
