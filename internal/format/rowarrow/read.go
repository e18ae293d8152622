package rowarrow

import (
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A Reader gives the values of one array.
type Reader struct {
	name string
	read getter

	// The lists and structs of the latest value. When one of these grows, its old memory stays as it is.
	items []value.Value
	lists [][]value.Value
}

// A getter returns the value at an index of its array.
type getter func(i int) (value.Value, error)

// NewReader takes an array, and what [FieldOf] makes of its field. It refuses what [Check] does.
// A struct's members are found by name, so f may have only some of them, and one that the array lacks is null.
func NewReader(a arrow.Array, f value.Field) (*Reader, error) {
	if err := Check(f); err != nil {
		return nil, err
	}
	r := &Reader{name: f.Name}
	r.read = r.nullable(a, f.Type)
	return r, nil
}

// Value returns the value of a row. It shares the array's memory, and a list or a struct is valid only until the next call.
func (r *Reader) Value(i int) (value.Value, error) {
	r.items, r.lists = r.items[:0], r.lists[:0]
	v, err := r.read(i)
	if err != nil {
		return value.Value{}, fmt.Errorf("the column %q %w", r.name, err)
	}
	return v, nil
}

func null(int) (value.Value, error) { return value.Value{}, nil }

func (r *Reader) nullable(a arrow.Array, t value.Type) getter {
	if a.Len() == 0 || a.DataType().ID() == arrow.NULL { // an empty array may lack its dictionary
		return null
	}
	valid := r.valid(a, t)
	if a.NullN() == 0 {
		return valid
	}
	return func(i int) (value.Value, error) {
		if a.IsNull(i) {
			return value.Value{}, nil
		}
		return valid(i)
	}
}

// valid returns a getter that is asked only for values that are not null.
func (r *Reader) valid(a arrow.Array, t value.Type) getter {
	switch a := a.(type) {
	case array.ExtensionArray:
		return r.nullable(a.Storage(), t)
	case *array.Dictionary:
		entry := r.nullable(a.Dictionary(), t)
		return func(i int) (value.Value, error) { return entry(a.GetValueIndex(i)) }
	case array.ListLike:
		if t.Kind == value.List {
			return r.list(a, *t.Elem)
		}
	case *array.Struct:
		if t.Kind == value.Struct {
			return r.members(a, t.Fields)
		}
	}
	return scalar(a, t)
}

func (r *Reader) list(a array.ListLike, elem value.Type) getter {
	item := r.nullable(a.ListValues(), elem)
	return func(i int) (_ value.Value, err error) {
		start, end := a.ValueOffsets(i)
		items := r.take(int(end - start))
		for j := 0; j < len(*items) && err == nil; j++ {
			(*items)[j], err = item(int(start) + j)
		}
		return value.OfList(items), err
	}
}

func (r *Reader) members(a *array.Struct, fields []value.Field) getter {
	stored := a.DataType().(*arrow.StructType)
	getters := make([]getter, len(fields))
	for j, f := range fields {
		getters[j] = null
		if j < stored.NumFields() && stored.Field(j).Name == f.Name { // even if two have the name
			getters[j] = r.nullable(a.Field(j), f.Type)
		} else if at, ok := stored.FieldIdx(f.Name); ok {
			getters[j] = r.nullable(a.Field(at), f.Type)
		}
	}
	return func(i int) (_ value.Value, err error) {
		members := r.take(len(getters))
		for j := 0; j < len(getters) && err == nil; j++ {
			(*members)[j], err = getters[j](i)
		}
		return value.OfStruct(members), err
	}
}

// take returns room for n values.
func (r *Reader) take(n int) *[]value.Value {
	start := len(r.items)
	r.items = slices.Grow(r.items, n)[:start+n]
	r.lists = append(r.lists, slices.Clip(r.items[start:]))
	return &r.lists[len(r.lists)-1]
}
