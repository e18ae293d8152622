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

func isNull(validity []byte, i int64) bool { return len(validity) > 0 && validity[i/8]>>(i%8)&1 == 0 }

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

// add appends the n lowest bits of a byte, whose others must be clear.
func (b *bitmap) add(low byte, n int64) {
	used := b.n % 8
	if used > 0 {
		b.bytes[len(b.bytes)-1] |= low << used
	}
	if used == 0 || used+n > 8 {
		b.bytes = append(b.bytes, low>>((8-used)%8))
	}
	b.n += n
}

// fill adds set bits until there are n.
func (b *bitmap) fill(n int64) {
	for b.n < n {
		step := min(n-b.n, 8)
		b.add(0xFF>>(8-step), step)
	}
}

// addRange appends n bits of from, but clears those that are clear in mask, if there is one.
// It returns how many are set.
func (b *bitmap) addRange(from, mask []byte, at, n int64) (set int64) {
	for end := at + n; at < end; {
		step, next := min(end-at, 8-at%8), from[at/8]
		if mask != nil {
			next &= mask[at/8]
		}
		next = next >> (at % 8) & (0xFF >> (8 - step))
		b.add(next, step)
		set += int64(bits.OnesCount8(next))
		at += step
	}
	return set
}
