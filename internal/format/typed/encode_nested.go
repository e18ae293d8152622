package typed

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"
	"time"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
)

func (b *builder) addChild(s *shape, name string) (*builder, error) {
	child, err := newBuilder(s, name, b.batch)
	b.children = append(b.children, child)
	return child, err
}

func (b *builder) forStruct() error {
	var fields []arrow.Field
	for _, f := range b.fields {
		child, err := b.addChild(f.shape, f.column)
		if err != nil {
			return err
		}
		fields = append(fields, child.field)
	}
	b.setType(arrow.StructOf(fields...))
	b.addValue = func(p unsafe.Pointer) error {
		for i, child := range b.children {
			if err := child.add(unsafe.Add(p, b.fields[i].offset)); err != nil {
				return err
			}
		}
		return nil
	}
	return nil
}

func (b *builder) forList() error {
	elements, err := b.addChild(b.elem, "item")
	if err != nil {
		return err
	}
	b.setType(arrow.ListOfField(elements.field))
	stride := b.elem.Size()
	b.addValue = func(p unsafe.Pointer) error {
		var list sliceHeader
		if b.nilable {
			list = *(*sliceHeader)(p)
		} else {
			list = sliceHeader{first: p, len: b.Len()}
		}
		for i := range list.len {
			if err := elements.add(target{list.first, stride}.at(i)); err != nil {
				return err
			}
		}
		return b.addOffset(elements.length)
	}
	return nil
}

// forMap writes the keys in order, so that the same rows always give the same bytes.
func (b *builder) forMap() error {
	keys, err := b.addChild(b.key, "key")
	if err != nil {
		return err
	}
	values, err := b.addChild(b.elem, "value")
	if err != nil {
		return err
	}
	b.setType(arrow.MapOf(keys.field.Type, values.field.Type))
	// The pairs are copied out, since a map's own have no address.
	keyCopies, valueCopies := reflect.New(reflect.SliceOf(b.key.Type)).Elem(), reflect.New(reflect.SliceOf(b.elem.Type)).Elem()
	var order []int
	b.addValue = func(p unsafe.Pointer) error {
		m := reflect.NewAt(b.Type, p).Elem()
		for _, copies := range []reflect.Value{keyCopies, valueCopies} {
			copies.SetLen(0)
			copies.Grow(m.Len())
			copies.SetLen(m.Len())
		}
		order = order[:0]
		for pair := m.MapRange(); pair.Next(); order = append(order, len(order)) {
			keyCopies.Index(len(order)).SetIterKey(pair)
			valueCopies.Index(len(order)).SetIterValue(pair)
		}
		slices.SortFunc(order, func(i, j int) int { return b.key.compare(keyCopies.Index(i), keyCopies.Index(j)) })
		for _, i := range order {
			if err := keys.add(keyCopies.Index(i).Addr().UnsafePointer()); err != nil {
				return err
			}
			if err := values.add(valueCopies.Index(i).Addr().UnsafePointer()); err != nil {
				return err
			}
		}
		return b.addOffset(keys.length)
	}
	return nil
}

// compare orders two keys of a map.
func (s *shape) compare(a, b reflect.Value) int {
	p, q := a.Addr().UnsafePointer(), b.Addr().UnsafePointer()
	switch {
	case s.class == classString:
		return cmp.Compare(a.String(), b.String())
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case s.class == classTime:
		return (*time.Time)(p).Compare(*(*time.Time)(q))
	case s.class == classOpaque:
		first, _ := s.marshal(p) // an error comes again when the key is added
		second, _ := s.marshal(q)
		return bytes.Compare(first, second)
	}
	return bytes.Compare(unsafe.Slice((*byte)(p), s.Size()), unsafe.Slice((*byte)(q), s.Size()))
}
