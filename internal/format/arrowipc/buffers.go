package arrowipc

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// integer returns the i-th of the signed integers in data, which need not be aligned.
func integer(data []byte, width, i int64) int64 {
	switch data = data[i*width:]; width {
	case 1:
		return int64(int8(data[0]))
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(data)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(data)))
	}
	return int64(binary.LittleEndian.Uint64(data))
}

func appendOffset(data []byte, width, offset int64) []byte {
	if width == 4 {
		return binary.LittleEndian.AppendUint32(data, uint32(offset))
	}
	return binary.LittleEndian.AppendUint64(data, uint64(offset))
}

func bitmapBytes(n int64) int64 { return (n + 7) / 8 }

func isSet(bits []byte, i int64) bool { return bits[i/8]>>(i%8)&1 != 0 }

func isNull(validity []byte, i int64) bool { return len(validity) > 0 && !isSet(validity, i) }

func countNulls(bitmap []byte, n int64) int64 {
	nulls := n
	for _, b := range bitmap[:n/8] {
		nulls -= int64(bits.OnesCount8(b))
	}
	if n%8 != 0 {
		nulls -= int64(bits.OnesCount8(bitmap[n/8] << (8 - n%8)))
	}
	return nulls
}

// swapped returns big-endian values as little-endian ones. Each is made of numbers
// of the given widths. It copies, since a buffer may overlap one that has been checked.
func swapped(values []byte, widths ...int64) []byte {
	values = bytes.Clone(values)
	for rest := values; len(rest) > 0; {
		for _, width := range widths {
			slices.Reverse(rest[:width])
			rest = rest[width:]
		}
	}
	return values
}

// numbersIn returns the widths of the numbers that make up a value of a fixed width.
func numbersIn(t arrow.DataType, width int64) []int64 {
	switch storage(t).ID() {
	case arrow.FIXED_SIZE_BINARY:
		return []int64{1}
	case arrow.INTERVAL_DAY_TIME:
		return []int64{4, 4}
	case arrow.INTERVAL_MONTH_DAY_NANO:
		return []int64{4, 4, 8}
	}
	return []int64{width}
}

// A bitmap grows at its end, and leaves the spare bits of its last byte clear.
type bitmap struct {
	bytes []byte
	n     int64
}

func (b *bitmap) add(set bool) {
	if b.n%8 == 0 {
		b.bytes = append(b.bytes, 0)
	}
	if set {
		b.bytes[b.n/8] |= 1 << (b.n % 8)
	}
	b.n++
}

// fill adds set bits until there are n.
func (b *bitmap) fill(n int64) {
	for b.n < n {
		b.add(true)
	}
}
