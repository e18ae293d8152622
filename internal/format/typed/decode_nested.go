package typed

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
)

func (c *compiler) structure(s *shape, columns []arrow.Field, parent path) (decoder, error) {
	places, err := match(s.fields, columns, parent)
	if err != nil {
		return nil, err
	}
	type step struct {
		decode decoder
		column int
		offset uintptr
	}
	var steps []step
	for i, f := range s.fields {
		if places[i] == absent {
			c.absent = append(c.absent, parent.to(f.column))
			continue
		}
		column := columns[places[i]]
		decode, err := c.nullable(site{f.shape, parent.to(column.Name)}, column.Type)
		if err != nil {
			return nil, err
		}
		steps = append(steps, step{decode, places[i], f.offset})
	}
	if len(steps) == 0 && len(columns) > 0 {
		c.use(parent.to(columns[0].Name)) // any column tells how many structs there are, and which are null
	}
	return func(src span, dst target) error {
		for _, s := range steps {
			if err := s.decode(src.Field(s.column), target{unsafe.Add(dst.first, s.offset), dst.stride}); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

// allocator returns a function that makes n zero values of a type, side by side.
func allocator(t reflect.Type) func(n int) target {
	slice := reflect.SliceOf(t)
	return func(n int) target { return target{reflect.MakeSlice(slice, n, n).UnsafePointer(), t.Size()} }
}

func (c *compiler) pointer(at site, column arrow.DataType) (decoder, error) {
	compile := c.value
	if at.elem.class == classPointer {
		compile = c.pointer
	}
	decode, err := compile(site{at.elem, at.column}, column)
	allocate := allocator(at.elem.Type)
	return func(src span, dst target) error {
		values := allocate(src.N)
		return eachRun(src, nil, func(i, n int) error {
			for j := i; j < i+n; j++ {
				*(*unsafe.Pointer)(dst.at(j)) = values.at(j)
			}
			return decode(src.Part(i, n), values.from(i))
		})
	}, err
}

// A sliceHeader has the layout of every slice.
type sliceHeader struct {
	first    unsafe.Pointer
	len, cap int
}

func (c *compiler) list(at site, t *arrow.ListType) (decoder, error) {
	decode, err := c.nullable(site{at.elem, at.column}, t.Elem())
	if at.Kind() == reflect.Array {
		return arrays(at, decode), err
	}
	allocate := allocator(at.elem.Type)
	empty := allocate(0).first
	return func(src span, dst target) error {
		offsets := words[int32](src, src.N+1)
		first, total := int(offsets[0]), int(offsets[src.N]-offsets[0])
		elements := allocate(total)
		for i := range src.N {
			header := sliceHeader{first: empty}
			if n := int(offsets[i+1] - offsets[i]); n > 0 {
				header = sliceHeader{elements.at(int(offsets[i]) - first), n, n}
			}
			*(*sliceHeader)(dst.at(i)) = header
		}
		if total == 0 {
			return nil
		}
		return decode(src.Elements(), elements)
	}, err
}

func arrays(at site, decode decoder) decoder {
	length, stride := at.Len(), at.elem.Size()
	return func(src span, dst target) error {
		offsets := words[int32](src, src.N+1)
		for i := range src.N {
			if n := int(offsets[i+1] - offsets[i]); n != length {
				return at.misfit(fmt.Sprintf("a list of %d", n))
			}
			if length == 0 {
				continue
			}
			if err := decode(src.Part(i, 1).Elements(), target{dst.at(i), stride}); err != nil {
				return err
			}
		}
		return nil
	}
}

// mapping keeps the last value of a key that comes twice.
func (c *compiler) mapping(at site, t *arrow.MapType) (decoder, error) {
	c.use(at.column)
	var inside compiler // a map is read whole
	decodeKeys, err := inside.nullable(site{at.key, at.column}, t.KeyType())
	if err != nil {
		return nil, err
	}
	decodeValues, err := inside.nullable(site{at.elem, at.column}, t.ItemType())
	keySlice, valueSlice := reflect.SliceOf(at.key.Type), reflect.SliceOf(at.elem.Type)
	return func(src span, dst target) error {
		offsets := words[int32](src, src.N+1)
		first, total := int(offsets[0]), int(offsets[src.N]-offsets[0])
		keys, values := reflect.MakeSlice(keySlice, total, total), reflect.MakeSlice(valueSlice, total, total)
		if pairs := src.Elements(); total > 0 {
			if err := decodeKeys(pairs.Field(0), target{keys.UnsafePointer(), at.key.Size()}); err != nil {
				return err
			}
			if err := decodeValues(pairs.Field(1), target{values.UnsafePointer(), at.elem.Size()}); err != nil {
				return err
			}
		}
		for i := range src.N {
			m := reflect.MakeMapWithSize(at.Type, int(offsets[i+1]-offsets[i]))
			for j := int(offsets[i]) - first; j < int(offsets[i+1])-first; j++ {
				m.SetMapIndex(keys.Index(j), values.Index(j))
			}
			*(*unsafe.Pointer)(dst.at(i)) = m.UnsafePointer()
		}
		return nil
	}, err
}
