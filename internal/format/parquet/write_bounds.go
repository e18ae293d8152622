package parquet

import (
	"bytes"
	"cmp"
	"slices"
	"unicode/utf8"
	"unsafe"
)

// maxBoundBytes keeps the footer small when values are long.
const maxBoundBytes = 64

// The fields of Statistics. The deprecated min and max are left out, and so is distinct_count.
const (
	writtenNulls, writtenMax, writtenMin          = 3, 5, 6
	writtenMaxExact, writtenMinExact, writtenNaNs = 7, 8, 9
)

// A valueOrder finds the extremes of plain values, of which there is at least one. They mean nothing if there is a NaN.
type valueOrder func(plain []byte) (least, most []byte, nans int64)

func orderOf[N cmp.Ordered](plain []byte) (least, most []byte, nans int64) {
	numbers := plainAs[N](plain)
	low, high, lowAt, highAt := numbers[0], numbers[0], 0, 0
	for i, n := range numbers {
		switch {
		case n < low:
			low, lowAt = n, i
		case n > high:
			high, highAt = n, i
		case n != n: //nolint:gocritic // true of a NaN alone
			nans++
		}
	}
	width := int(unsafe.Sizeof(low))
	return plain[lowAt*width:][:width], plain[highAt*width:][:width], nans
}

func orderBy(width int, compare func(a, b []byte) int) valueOrder {
	return func(plain []byte) (least, most []byte, _ int64) {
		for value := range eachPlain(plain, width) {
			switch {
			case least == nil:
				least, most = value, value
			case compare(value, most) > 0:
				most = value
			case compare(value, least) < 0:
				least = value
			}
		}
		return least, most, 0
	}
}

// compareSignedBytes is for two's complement with the highest byte first.
func compareSignedBytes(a, b []byte) int {
	return cmp.Or(cmp.Compare(int8(a[0]), int8(b[0])), bytes.Compare(a[1:], b[1:]))
}

func orderOfHalves(plain []byte) (least, most []byte, nans int64) {
	const sign, infinity = 0x8000, 0x7c00
	rank := func(value []byte) int {
		half := int(plainAs[uint16](value)[0])
		if half >= sign {
			return sign - half
		}
		return half
	}
	for _, half := range plainAs[uint16](plain) {
		if half&^sign > infinity {
			nans++
		}
	}
	least, most, _ = orderBy(2, func(a, b []byte) int { return rank(a) - rank(b) })(plain)
	return least, most, nans
}

// A boundsWriter makes the statistics of a chunk.
type boundsWriter struct {
	order           valueOrder // nil for a column that gets no bounds
	width           int        // zero if values follow their lengths
	isFloat, isText bool

	extremes    []byte // the least and the greatest so far, plain; a long one has one byte over maxBoundBytes
	nulls, nans int64
}

func (b *boundsWriter) observe(plain []byte) {
	// A bound must be a value of its type, so one of a fixed width cannot be shortened.
	if len(plain) == 0 || b.order == nil || b.width > maxBoundBytes {
		return
	}
	least, most, nans := b.order(plain)
	b.nans += nans
	least, most, _ = b.order(b.appendPair(b.extremes, least, most))
	b.extremes = b.appendPair(nil, least, most)
}

func (b *boundsWriter) appendPair(plain, least, most []byte) []byte {
	if b.width > 0 {
		return append(append(plain, least...), most...)
	}
	plain = appendWithLength(plain, least[:min(len(least), maxBoundBytes+1)])
	return appendWithLength(plain, most[:min(len(most), maxBoundBytes+1)])
}

// take returns the statistics, and starts those of the next chunk.
func (b *boundsWriter) take() thriftStruct {
	statistics := thriftStruct{{writtenNulls, b.nulls}}
	// DuckDB and Spark sort NaN above all numbers. By bounds that left it out, a reader could skip a row that it wants.
	if b.extremes != nil && b.nans == 0 {
		statistics = append(statistics, b.bounds()...)
	}
	if b.isFloat {
		statistics = append(statistics, thriftField{writtenNaNs, b.nans})
	}
	b.extremes, b.nulls, b.nans = nil, 0, 0
	return statistics
}

func (b *boundsWriter) bounds() thriftStruct {
	pair := slices.Collect(eachPlain(b.extremes, b.width))
	least, most := pair[0], pair[1]
	if b.isFloat {
		signZero(least, 0x80)
		signZero(most, 0)
	}
	leastExact, mostExact := len(least) <= maxBoundBytes, len(most) <= maxBoundBytes
	if b.isText && (!utf8.Valid(b.shorten(least)) || !utf8.Valid(b.shorten(most))) { // as another writer may have left it
		return nil
	}
	if !leastExact {
		least = b.shorten(least)
	}
	if !mostExact {
		most = b.above(b.shorten(most))
	}
	if most == nil {
		return nil
	}
	return thriftStruct{{writtenMax, string(most)}, {writtenMin, string(least)}, {writtenMaxExact, mostExact}, {writtenMinExact, leastExact}}
}

// signZero gives a float that is zero a sign. The zeros are equal, so bounds must take in both.
func signZero(float []byte, sign byte) {
	last := len(float) - 1
	if float[last]&0x7f == 0 && bytes.Count(float[:last], []byte{0}) == last {
		float[last] = sign
	}
}

// shorten leaves text valid.
func (b *boundsWriter) shorten(value []byte) []byte {
	end := maxBoundBytes
	if len(value) <= end {
		return value
	}
	for b.isText && end > maxBoundBytes-utf8.UTFMax && !utf8.RuneStart(value[end]) {
		end--
	}
	return value[:end]
}

// above returns a value that is greater than all that start with prefix, or nil if there is none.
func (b *boundsWriter) above(prefix []byte) []byte {
	for len(prefix) > 0 {
		last, size := rune(prefix[len(prefix)-1]), 1
		if b.isText {
			last, size = utf8.DecodeLastRune(prefix)
		}
		prefix = prefix[:len(prefix)-size]
		switch {
		case b.isText && utf8.ValidRune(last+1):
			return utf8.AppendRune(prefix, last+1)
		case !b.isText && last < 0xff:
			return append(prefix, byte(last+1))
		}
	}
	return nil
}
