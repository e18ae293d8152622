package stash

import (
	"encoding/binary"
	"math/big"
	"reflect"
	"time"
	"unsafe"
)

const (
	maxValueBytes = 128 << 20
	// maxDepth ends a cycle.
	maxDepth = 1000
	// maxShared bounds the types, zones and handles that stay in memory.
	maxShared = 10_000
)

// A codec turns values into bytes and back. The bytes are its own, and
// have passed a checksum, so it does not look for damage. They hold no address.
type codec struct {
	out   []byte
	in    string // what is left to decode; the decoded strings share it
	depth int

	coders map[coderKey]*coder
	// What never changes, and is known by its address, is not copied but numbered.
	shared  []any
	numbers map[any]int
}

// A coder is for the values of one type. put reports whether it could copy one, and get fills one that is zero.
type coder struct {
	put func(unsafe.Pointer) bool
	get func(unsafe.Pointer)
}

type coderKey struct {
	typ     reflect.Type
	private bool // it lies in an unexported field
}

func newCodec() codec { return codec{coders: map[coderKey]*coder{}, numbers: map[any]int{}} }

func (c *codec) coderOf(t reflect.Type, private bool) *coder {
	key := coderKey{t, private}
	if c.coders[key] == nil {
		made := new(coder)
		c.coders[key] = made // first, for a type that contains itself
		*made = c.newCoder(t, private)
	}
	return c.coders[key]
}

func (c *codec) newCoder(t reflect.Type, private bool) coder {
	switch kind := t.Kind(); {
	case isFlat(t):
		return c.flat(t.Size())
	case kind == reflect.String:
		return c.text()
	case t == reflect.TypeFor[time.Time]():
		return c.time()
	case t.PkgPath() == "unique" || t == reflect.TypeFor[*time.Location](): // the first is in a netip.Addr
		return c.handle(t)
	case kind == reflect.Struct:
		return c.structure(t, private)
	case kind == reflect.Array:
		return c.array(t, private)
	case kind == reflect.Slice:
		return c.nullable(t, c.slice(t, private))
	case kind == reflect.Map:
		return c.nullable(t, c.mapping(t, private))
	case kind == reflect.Interface:
		return c.nullable(t, c.dynamic(t, private))
	case kind == reflect.Pointer && mayFollow(t, private):
		return c.nullable(t, c.pointer(t))
	}
	return c.nullable(t, coder{put: func(unsafe.Pointer) bool { return false }})
}

// mayFollow reports whether a copy of what a pointer leads to is as good as that. A big.Int is in decimals.
func mayFollow(pointer reflect.Type, private bool) bool {
	if pointer.Implements(reflect.TypeFor[reflect.Type]()) {
		return false
	}
	return !private || pointer == reflect.TypeFor[*big.Int]()
}

// isFlat reports whether a value is all in its own bytes.
func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isFlat(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if !isFlat(field.Type) {
				return false
			}
		}
		return true
	}
	return t.Kind() >= reflect.Bool && t.Kind() <= reflect.Complex128
}

func (c *codec) putNumber(n int) { c.out = binary.AppendVarint(c.out, int64(n)) }

func (c *codec) getNumber() int {
	n, size := binary.Varint(unsafe.Slice(unsafe.StringData(c.in), len(c.in)))
	c.in = c.in[size:]
	return int(n)
}

func (c *codec) putBytes(p unsafe.Pointer, size uintptr) bool {
	c.out = append(c.out, unsafe.Slice((*byte)(p), size)...)
	return true
}

func (c *codec) getBytes(p unsafe.Pointer, size uintptr) {
	c.in = c.in[copy(unsafe.Slice((*byte)(p), size), c.in):]
}

// putShared writes the number of the first value that had this key.
func (c *codec) putShared(key, value any) bool {
	n, known := c.numbers[key]
	if !known && len(c.shared) == maxShared {
		return false
	} else if !known {
		n = len(c.shared)
		c.numbers[key], c.shared = n, append(c.shared, value)
	}
	c.putNumber(n)
	return true
}

func (c *codec) getShared() any { return c.shared[c.getNumber()] }

func valueAt(t reflect.Type, p unsafe.Pointer) reflect.Value { return reflect.NewAt(t, p).Elem() }
