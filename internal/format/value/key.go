package value

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"
)

// The first byte of a key. Keys are stored with cumulative state, so their layout never changes.
const (
	keyEnd     = 0x00 // of a List's items
	keyPresent = 0x01
	keyNull    = 0xff
)

// AppendKey appends bytes that are equal and ordered as [Compare] finds the values of one type, or in reverse.
// Null is last either way. No key starts another, so the keys of several columns can follow each other.
func AppendKey(dst []byte, v Value, descending bool) []byte {
	if v.kind == Null {
		return append(dst, keyNull)
	}
	dst = append(dst, keyPresent)
	start := len(dst)
	switch v.kind {
	case Bool:
		dst = append(dst, byte(v.low))
	case Int, Date:
		dst = binary.BigEndian.AppendUint64(dst, v.low^1<<63)
	case Time:
		dst = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(dst, v.low^1<<63), uint32(v.high))
	case Decimal:
		dst = appendDecimalKey(dst, v)
	case Float:
		bits := math.Float64bits(canonicalFloat(v.Float()))
		dst = binary.BigEndian.AppendUint64(dst, bits^(uint64(int64(bits)>>63)|1<<63))
	case Text, Bytes, JSON:
		dst = appendTextKey(dst, v.text)
	case List, Struct:
		for _, item := range v.Items() {
			dst = AppendKey(dst, item, false)
		}
		dst = append(dst, keyEnd)
	}
	if descending {
		invert(dst[start:])
	}
	return dst
}

func invert(key []byte) {
	for i := range key {
		key[i] ^= 0xff
	}
}

// appendTextKey ends the text with 0 0, and writes a zero byte within it as 0 1.
func appendTextKey(dst []byte, s string) []byte {
	for {
		before, after, found := strings.Cut(s, "\x00")
		if !found {
			return append(append(dst, s...), 0, 0)
		}
		dst, s = append(append(dst, before...), 0, 1), after
	}
}

// appendDecimalKey writes the place of the first digit, the digits without the zeros at their end, and a zero byte.
// The place lies above the byte that stands for 0, and all is inverted for a negative number.
func appendDecimalKey(dst []byte, v Value) []byte {
	const zero, units = 0x80, 0xc0
	n, scale := v.Decimal()
	if n.Sign() == 0 {
		return append(dst, zero)
	}
	start := len(dst)
	dst = appendDigits(append(dst, 0), n.Abs())
	dst[start] = byte(units + len(dst[start+1:]) - scale)
	dst = append(bytes.TrimRight(dst, "0"), 0)
	if n.Sign() < 0 {
		invert(dst[start:])
	}
	return dst
}
