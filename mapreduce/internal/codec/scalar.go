package codec

import (
	"bytes"
	"math"
	"math/bits"
	"reflect"
	"time"
)

// A cursor consumes an encoding. Past the end it gives zeros and remembers the fault.
type cursor struct {
	rest      []byte
	malformed bool
}

func (c *cursor) byte() byte {
	if len(c.rest) == 0 {
		c.malformed = true
		return 0
	}
	b := c.rest[0]
	c.rest = c.rest[1:]
	return b
}

// shiftIn moves n bytes into the low end of u.
func (c *cursor) shiftIn(u uint64, n int) uint64 {
	for range n {
		u = u<<8 | uint64(c.byte())
	}
	return u
}

func appendLowBytes(dst []byte, u uint64, n int) []byte {
	for n--; n >= 0; n-- {
		dst = append(dst, byte(u>>(8*n)))
	}
	return dst
}

func width(u uint64) int { return (bits.Len64(u) + 7) / 8 }

// An integer is a tag and its significant bytes. The tag is nonNegative plus
// their number, or for a negative integer nonNegative-1 minus their number.
const nonNegative = 0x80

func appendUint(dst []byte, u uint64) []byte {
	n := width(u)
	return appendLowBytes(append(dst, byte(nonNegative+n)), u, n)
}

func appendInt(dst []byte, i int64) []byte {
	if i >= 0 {
		return appendUint(dst, uint64(i))
	}
	n := width(uint64(^i))
	return appendLowBytes(append(dst, byte(nonNegative-1-n)), uint64(i), n)
}

// integer returns the two's complement bits of the next integer.
func (c *cursor) integer() uint64 {
	tag := int(c.byte())
	if tag >= nonNegative {
		return c.shiftIn(0, tag-nonNegative)
	}
	return c.shiftIn(math.MaxUint64, nonNegative-1-tag)
}

var intPart = part{
	flat:   true,
	encode: func(dst []byte, v reflect.Value) []byte { return appendInt(dst, v.Int()) },
	decode: func(src *cursor, v reflect.Value) { v.SetInt(int64(src.integer())) },
}

var uintPart = part{
	flat:   true,
	encode: func(dst []byte, v reflect.Value) []byte { return appendUint(dst, v.Uint()) },
	decode: func(src *cursor, v reflect.Value) { v.SetUint(src.integer()) },
}

var boolPart = part{
	flat: true,
	encode: func(dst []byte, v reflect.Value) []byte {
		if v.Bool() {
			return append(dst, 1)
		}
		return append(dst, 0)
	},
	decode: func(src *cursor, v reflect.Value) { v.SetBool(src.byte() == 1) },
}

// IEEE 754 bits sort as numbers once the sign is flipped and negatives are inverted.
func appendFloat(dst []byte, f float64) []byte {
	u := math.Float64bits(f)
	return appendLowBytes(dst, u^(uint64(int64(u)>>63)|1<<63), 8)
}

var floatPart = part{
	flat: true,
	encode: func(dst []byte, v reflect.Value) []byte {
		f := v.Float()
		if f == 0 {
			f = 0 // -0 equals 0, so they must be one key
		} else if math.IsNaN(f) {
			f = math.NaN() // so are all NaNs, whose bits depend on the processor; this one sorts last
		}
		return appendFloat(dst, f)
	},
	decode: func(src *cursor, v reflect.Value) {
		u := src.shiftIn(0, 8)
		v.SetFloat(math.Float64frombits(u ^ (uint64(int64(^u)>>63) | 1<<63)))
	},
}

// A time is an instant: its zone is dropped, so that equal instants are one key.
var timePart = part{
	flat: true,
	encode: func(dst []byte, v reflect.Value) []byte {
		t, _ := reflect.TypeAssert[time.Time](v)
		return appendInt(appendInt(dst, t.Unix()), int64(t.Nanosecond()))
	},
	decode: func(src *cursor, v reflect.Value) {
		seconds := int64(src.integer())
		*v.Addr().Interface().(*time.Time) = time.Unix(seconds, int64(src.integer())).UTC()
	},
}

func stringPart(at position) part {
	return part{
		text:   &at,
		encode: func(dst []byte, v reflect.Value) []byte { return appendText(dst, v.String(), at) },
		decode: func(src *cursor, v reflect.Value) { v.SetString(string(src.text(at))) },
	}
}

func bytesPart(at position) part {
	return part{
		encode: func(dst []byte, v reflect.Value) []byte { return appendText(dst, v.Bytes(), at) },
		decode: func(src *cursor, v reflect.Value) { v.SetBytes(append([]byte(nil), src.text(at)...)) },
	}
}

// Text that something follows has each 0 stored as 0 1, and ends with 0 0.
func appendText[S string | []byte](dst []byte, s S, at position) []byte {
	if at.last {
		return append(dst, s...)
	}
	if len(s) <= 16 { // as most keys are, for which calls cost more than a loop
		for i := range len(s) {
			dst = append(dst, s[i])
			if s[i] == 0 {
				dst = append(dst, 1)
			}
		}
		return append(dst, 0, 0)
	}
	for {
		zero := bytes.IndexByte([]byte(s), 0)
		if zero < 0 {
			return append(append(dst, s...), 0, 0)
		}
		dst, s = append(append(dst, s[:zero]...), 0, 1), s[zero+1:]
	}
}

// text may return part of the cursor's own bytes.
func (c *cursor) text(at position) []byte {
	text := c.rest
	if at.last {
		c.rest = nil
		return text
	}
	if end := bytes.IndexByte(text, 0); end >= 0 && end+1 < len(text) && text[end+1] == 0 { // nothing is escaped
		c.rest = text[end+2:]
		return text[:end]
	}
	text, rest, found := bytes.Cut(text, []byte{0, 0})
	c.rest, c.malformed = rest, c.malformed || !found
	return bytes.ReplaceAll(text, []byte{0, 1}, []byte{0})
}
