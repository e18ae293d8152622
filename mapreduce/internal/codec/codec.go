// Package codec turns keys and values into bytes that compare as the values do.
//
// Structs and arrays are their parts in order. The encodings are prefix-free,
// except that a string at the very end is stored bare, so a string key is its
// own encoding.
//
// A cumulative job's state holds these encodings, so they are a stored format. They share the
// version of the runs of package spill: a change needs a new one there, and a reader of the old.
package codec

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"
)

// A Codec encodes and decodes values of one type. It is not safe for concurrent use.
type Codec[T any] struct {
	part    part
	scratch T // values pass through here, so that reflection allocates nothing
	value   reflect.Value
	cursor  cursor
	leaves  []leaf // of scratch
}

// A part handles one node of a type.
type part struct {
	encode func(dst []byte, v reflect.Value) []byte
	// decode fills v, which is zero, and consumes its bytes.
	decode func(src *cursor, v reflect.Value)
	// flat means that a value holds no memory outside itself.
	flat bool
	// fields are those of a struct.
	fields []part
	// text is set for a string.
	text *position
}

// A leaf is a value that is no struct, within a codec's scratch. Finding the
// leaves once spares each record a walk of its type, and most keys all reflection.
type leaf struct {
	part
	value  reflect.Value
	string *string // if it is one
}

func appendLeaves(leaves []leaf, p part, v reflect.Value) []leaf {
	switch {
	case p.text != nil:
		return append(leaves, leaf{p, v, (*string)(v.Addr().UnsafePointer())})
	case p.fields == nil:
		return append(leaves, leaf{p, v, nil})
	}
	for i, field := range p.fields {
		leaves = appendLeaves(leaves, field, v.Field(i))
	}
	return leaves
}

// New returns a codec for T, or an error that names the part of T that has no encoding.
func New[T any]() (*Codec[T], error) { return newCodec[T](position{last: true}) }

// NewExact is like New, but values come back with a time's zone, the sign of a zero, and the difference
// between nil and empty. Equal values may then have different bytes, which sort as those details do.
func NewExact[T any]() (*Codec[T], error) { return newCodec[T](position{last: true, exact: true}) }

func newCodec[T any](at position) (*Codec[T], error) {
	p, err := compile(reflect.TypeFor[T](), at)
	if err != nil {
		return nil, err
	}
	c := &Codec[T]{part: p}
	c.value = reflect.ValueOf(&c.scratch).Elem()
	c.leaves = appendLeaves(nil, p, c.value)
	return c, nil
}

// Flat reports whether a T takes the same memory whatever its value.
func (c *Codec[T]) Flat() bool { return c.part.flat }

// Append appends the encoding of v to dst.
func (c *Codec[T]) Append(dst []byte, v T) []byte {
	if s, ok := any(&v).(*string); ok {
		return append(dst, *s...)
	}
	c.scratch = v
	for i := range c.leaves {
		if l := &c.leaves[i]; l.string != nil {
			dst = appendText(dst, *l.string, *l.text)
		} else {
			dst = l.encode(dst, l.value)
		}
	}
	return dst
}

// Decode is the inverse of Append. The result shares no memory with src.
func (c *Codec[T]) Decode(src []byte) (T, error) {
	var zero T
	c.scratch = zero
	c.cursor = cursor{rest: src}
	c.part.decode(&c.cursor, c.value)
	if c.cursor.malformed || len(c.cursor.rest) > 0 {
		return zero, fmt.Errorf("malformed encoding of a %s", c.value.Type())
	}
	return c.scratch, nil
}

// A position says where in the whole type a part lies.
type position struct {
	last  bool // nothing follows it
	depth int
	exact bool
}

// followed is the position of a part within this one that is not the last.
func (at position) followed() position {
	at.last = false
	return at
}

// maxDepth is there to stop at a type that contains itself.
const maxDepth = 32

var errTooDeep = errors.New("it contains itself or is nested too deeply")

func compile(t reflect.Type, at position) (part, error) {
	if at.depth++; at.depth > maxDepth {
		return part{}, errTooDeep
	}
	p, err := compileKind(t, at)
	if at.exact {
		p = exact(t, p)
	}
	return p, err
}

func compileKind(t reflect.Type, at position) (part, error) {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return timePart, nil
	case t.Kind() == reflect.Bool:
		return boolPart, nil
	case zero.CanInt():
		return intPart, nil
	case zero.CanUint():
		return uintPart, nil
	case zero.CanFloat():
		return floatPart, nil
	case t.Kind() == reflect.String:
		return stringPart(at), nil
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return bytesPart(at), nil
	case t.Kind() == reflect.Slice:
		return compileSlice(t, at)
	case t.Kind() == reflect.Array:
		return compileArray(t, at)
	case t.Kind() == reflect.Struct:
		return compileStruct(t, at)
	case t.Kind() == reflect.Pointer:
		return compilePointer(t, at)
	case t.Kind() == reflect.Map:
		return compileMap(t, at)
	}
	return part{}, fmt.Errorf("%s is not a number, bool, string, time, slice, array, map, pointer or struct", t)
}

func compileStruct(t reflect.Type, at position) (part, error) {
	fields, flat := make([]part, t.NumField()), true
	for i := range fields {
		field := t.Field(i)
		if !field.IsExported() {
			return part{}, fmt.Errorf("field %s of %s is not exported", field.Name, t)
		}
		p, err := compile(field.Type, position{last: at.last && i == len(fields)-1 && !isReversed(field), depth: at.depth, exact: at.exact})
		if err != nil {
			return part{}, err
		}
		if isReversed(field) {
			p = reversed(p)
		}
		fields[i], flat = p, flat && p.flat
	}
	return part{
		flat: flat, fields: fields,
		encode: func(dst []byte, v reflect.Value) []byte {
			for i := range fields {
				dst = fields[i].encode(dst, v.Field(i))
			}
			return dst
		},
		decode: func(src *cursor, v reflect.Value) {
			for i := range fields {
				fields[i].decode(src, v.Field(i))
			}
		},
	}, nil
}

func compileArray(t reflect.Type, at position) (part, error) {
	elem, err := compile(t.Elem(), at.followed())
	return part{
		flat: elem.flat,
		encode: func(dst []byte, v reflect.Value) []byte {
			for i := range v.Len() {
				dst = elem.encode(dst, v.Index(i))
			}
			return dst
		},
		decode: func(src *cursor, v reflect.Value) {
			for i := range v.Len() {
				elem.decode(src, v.Index(i))
			}
		},
	}, err
}

// A slice has a 1 before each element and a 0 at the end, so a prefix sorts first.
func compileSlice(t reflect.Type, at position) (part, error) {
	elem, err := compile(t.Elem(), at.followed())
	return part{
		encode: func(dst []byte, v reflect.Value) []byte {
			for i := range v.Len() {
				dst = elem.encode(append(dst, 1), v.Index(i))
			}
			return append(dst, 0)
		},
		decode: func(src *cursor, v reflect.Value) {
			for i := 0; src.byte() == 1; i++ {
				v.Grow(1)
				v.SetLen(i + 1)
				elem.decode(src, v.Index(i))
			}
		},
	}, err
}

// A pointer is a 0 if it is nil, and otherwise a 1 and what it points to.
func compilePointer(t reflect.Type, at position) (part, error) {
	elem, err := compile(t.Elem(), at)
	return part{
		encode: func(dst []byte, v reflect.Value) []byte {
			if v.IsNil() {
				return append(dst, 0)
			}
			return elem.encode(append(dst, 1), v.Elem())
		},
		decode: func(src *cursor, v reflect.Value) {
			if src.byte() == 1 {
				v.Set(reflect.New(t.Elem()))
				elem.decode(src, v.Elem())
			}
		},
	}, err
}

// A map is like a slice of its entries. They are sorted, so that equal maps have
// equal bytes. It never comes back nil, so a combiner can add to it.
func compileMap(t reflect.Type, at position) (part, error) {
	key, err := compile(t.Key(), at.followed())
	if err != nil {
		return part{}, err
	}
	elem, err := compile(t.Elem(), at.followed())
	return part{
		encode: func(dst []byte, v reflect.Value) []byte {
			entries := make([][]byte, 0, v.Len())
			for k, e := range v.Seq2() {
				entries = append(entries, elem.encode(key.encode(nil, k), e))
			}
			slices.SortFunc(entries, bytes.Compare)
			for _, entry := range entries {
				dst = append(append(dst, 1), entry...)
			}
			return append(dst, 0)
		},
		decode: func(src *cursor, v reflect.Value) {
			for v.Set(reflect.MakeMap(t)); src.byte() == 1; {
				k, e := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
				key.decode(src, k)
				elem.decode(src, e)
				v.SetMapIndex(k, e)
			}
		},
	}, err
}
