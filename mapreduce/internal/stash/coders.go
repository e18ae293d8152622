package stash

import (
	"reflect"
	"time"
	"unsafe"
)

func (c *codec) flat(size uintptr) coder {
	return coder{
		put: func(p unsafe.Pointer) bool { return c.putBytes(p, size) },
		get: func(p unsafe.Pointer) { c.getBytes(p, size) },
	}
}

func (c *codec) text() coder {
	return coder{
		put: func(p unsafe.Pointer) bool {
			c.putNumber(len(*(*string)(p)))
			c.out = append(c.out, *(*string)(p)...)
			return true
		},
		get: func(p unsafe.Pointer) {
			n := c.getNumber()
			*(*string)(p), c.in = c.in[:n], c.in[n:]
		},
	}
}

// A zone stands for a time.Location, since parsing can make a new one for each time.
type zone struct {
	location, name string
	offset         int
}

func (c *codec) time() coder {
	return coder{
		put: func(p unsafe.Pointer) bool {
			t := *(*time.Time)(p)
			c.putNumber(int(t.Unix()))
			if t.Location() == time.UTC {
				c.putNumber(t.Nanosecond())
				return true
			}
			c.putNumber(^t.Nanosecond())
			name, offset := t.Zone()
			return c.putShared(zone{t.Location().String(), name, offset}, t.Location())
		},
		get: func(p unsafe.Pointer) {
			seconds, nanos, location := c.getNumber(), c.getNumber(), time.UTC
			if nanos < 0 {
				nanos, location = ^nanos, c.getShared().(*time.Location)
			}
			*(*time.Time)(p) = time.Unix(int64(seconds), int64(nanos)).In(location)
		},
	}
}

func (c *codec) handle(t reflect.Type) coder {
	return coder{
		put: func(p unsafe.Pointer) bool {
			handle := valueAt(t, p).Interface()
			return c.putShared(handle, handle)
		},
		get: func(p unsafe.Pointer) { valueAt(t, p).Set(reflect.ValueOf(c.getShared())) },
	}
}

func (c *codec) structure(t reflect.Type, private bool) coder {
	var offsets []uintptr
	var fields []*coder
	for f := range t.Fields() {
		offsets, fields = append(offsets, f.Offset), append(fields, c.coderOf(f.Type, private || !f.IsExported() && !f.Anonymous))
	}
	return coder{
		put: func(p unsafe.Pointer) bool {
			for i, field := range fields {
				if !field.put(unsafe.Add(p, offsets[i])) {
					return false
				}
			}
			return true
		},
		get: func(p unsafe.Pointer) {
			for i, field := range fields {
				field.get(unsafe.Add(p, offsets[i]))
			}
		},
	}
}

// elements are those of arrays and slices.
type elements struct {
	codec *codec
	each  *coder
	size  uintptr
	flat  bool
}

func (c *codec) elementsOf(t reflect.Type, private bool) elements {
	return elements{c, c.coderOf(t.Elem(), private), t.Elem().Size(), isFlat(t.Elem())}
}

func (e elements) put(first unsafe.Pointer, n int) bool {
	if e.flat {
		return e.codec.putBytes(first, uintptr(n)*e.size)
	}
	for i := range uintptr(n) {
		if !e.each.put(unsafe.Add(first, i*e.size)) {
			return false
		}
	}
	return true
}

func (e elements) get(first unsafe.Pointer, n int) {
	if e.flat {
		e.codec.getBytes(first, uintptr(n)*e.size)
		return
	}
	for i := range uintptr(n) {
		e.each.get(unsafe.Add(first, i*e.size))
	}
}

func (c *codec) array(t reflect.Type, private bool) coder {
	all := c.elementsOf(t, private)
	return coder{
		put: func(p unsafe.Pointer) bool { return all.put(p, t.Len()) },
		get: func(p unsafe.Pointer) { all.get(p, t.Len()) },
	}
}

// nullable leaves to another coder the values that are not nil. Only through those can a value be endless.
func (c *codec) nullable(t reflect.Type, rest coder) coder {
	return coder{
		put: func(p unsafe.Pointer) bool {
			if valueAt(t, p).IsNil() {
				c.putNumber(0)
				return true
			}
			c.putNumber(1)
			c.depth++
			ok := c.depth <= maxDepth && len(c.out) <= maxValueBytes && rest.put(p)
			c.depth--
			return ok
		},
		get: func(p unsafe.Pointer) {
			if c.getNumber() == 1 {
				rest.get(p)
			}
		},
	}
}

func (c *codec) slice(t reflect.Type, private bool) coder {
	all := c.elementsOf(t, private)
	return coder{
		put: func(p unsafe.Pointer) bool {
			slice := valueAt(t, p)
			c.putNumber(slice.Len())
			return all.put(slice.UnsafePointer(), slice.Len())
		},
		get: func(p unsafe.Pointer) {
			n := c.getNumber()
			slice := reflect.MakeSlice(t, n, n)
			all.get(slice.UnsafePointer(), n)
			valueAt(t, p).Set(slice)
		},
	}
}

func (c *codec) mapping(t reflect.Type, private bool) coder {
	keys, values := c.coderOf(t.Key(), private), c.coderOf(t.Elem(), private)
	return coder{
		put: func(p unsafe.Pointer) bool {
			m, key, value := valueAt(t, p), reflect.New(t.Key()), reflect.New(t.Elem())
			c.putNumber(m.Len())
			for entry := m.MapRange(); entry.Next(); {
				key.Elem().SetIterKey(entry)
				value.Elem().SetIterValue(entry)
				if !keys.put(key.UnsafePointer()) || !values.put(value.UnsafePointer()) {
					return false
				}
			}
			return true
		},
		get: func(p unsafe.Pointer) {
			n := c.getNumber()
			m, key, value := reflect.MakeMapWithSize(t, n), reflect.New(t.Key()), reflect.New(t.Elem())
			for range n {
				key.Elem().SetZero()
				value.Elem().SetZero()
				keys.get(key.UnsafePointer())
				values.get(value.UnsafePointer())
				m.SetMapIndex(key.Elem(), value.Elem())
			}
			valueAt(t, p).Set(m)
		},
	}
}

func (c *codec) dynamic(t reflect.Type, private bool) coder {
	return coder{
		put: func(p unsafe.Pointer) bool {
			held := valueAt(t, p).Elem()
			value := reflect.New(held.Type())
			value.Elem().Set(held)
			return c.putShared(held.Type(), held.Type()) && c.coderOf(held.Type(), private).put(value.UnsafePointer())
		},
		get: func(p unsafe.Pointer) {
			held := c.getShared().(reflect.Type)
			value := reflect.New(held)
			c.coderOf(held, private).get(value.UnsafePointer())
			valueAt(t, p).Set(value.Elem())
		},
	}
}

func (c *codec) pointer(t reflect.Type) coder {
	target := c.coderOf(t.Elem(), false)
	return coder{
		put: func(p unsafe.Pointer) bool { return target.put(*(*unsafe.Pointer)(p)) },
		get: func(p unsafe.Pointer) {
			value := reflect.New(t.Elem()).UnsafePointer()
			target.get(value)
			*(*unsafe.Pointer)(p) = value
		},
	}
}
