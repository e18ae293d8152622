package codec

import (
	"bytes"
	"reflect"
)

func isReversed(field reflect.StructField) bool { return field.Tag.Get("mapreduce") == "reverse" }

// reversed inverts every bit of an encoding. That reverses its order, provided that it is prefix-free.
func reversed(p part) part {
	return part{
		flat: p.flat,
		encode: func(dst []byte, v reflect.Value) []byte {
			start := len(dst)
			dst = p.encode(dst, v)
			invert(dst[start:])
			return dst
		},
		decode: func(src *cursor, v reflect.Value) {
			// Where the value ends is known only once it has been decoded.
			plain := cursor{rest: invert(bytes.Clone(src.rest)), malformed: src.malformed}
			p.decode(&plain, v)
			src.rest, src.malformed = src.rest[len(src.rest)-len(plain.rest):], plain.malformed
		},
	}
}

func invert(b []byte) []byte {
	for i := range b {
		b[i] = ^b[i]
	}
	return b
}
