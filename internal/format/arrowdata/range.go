// Package arrowdata has what the formats share that work on the memory of Arrow arrays.
package arrowdata

import (
	"encoding/binary"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
)

// A Range is N values of an array. Its Start includes the array's own offset.
type Range struct {
	*array.Data
	Start, N int
}

// RangeOf returns n values of an array, from the one at the index from.
func RangeOf(data arrow.ArrayData, from, n int) Range {
	return Range{data.(*array.Data), data.Offset() + from, n}
}

// Part returns n values of the range, from its ith.
func (r Range) Part(i, n int) Range { return Range{r.Data, r.Start + i, n} }

// Field returns the same rows of a struct's field.
func (r Range) Field(index int) Range { return RangeOf(r.Children()[index], r.Start, r.N) }

// Elements returns those of all the lists in the range.
func (r Range) Elements() Range {
	first := r.Bound(0)
	return RangeOf(r.Children()[0], first, r.Bound(r.N)-first)
}

// Buffer returns nil for one that is left out, as an empty one may be.
func (r Range) Buffer(index int) []byte {
	if b := r.Buffers()[index]; b != nil {
		return b.Bytes()
	}
	return nil
}

// Bound returns where the ith list, string or binary starts.
func (r Range) Bound(i int) int {
	if arrow.IsLargeBinaryLike(r.DataType().ID()) {
		return int(binary.LittleEndian.Uint64(r.Buffer(1)[8*(r.Start+i):]))
	}
	return int(binary.LittleEndian.Uint32(r.Buffer(1)[4*(r.Start+i):]))
}

// FirstRun returns how many values at the start are all null, or all not.
func (r Range) FirstRun() (n int, null bool) {
	if r.DataType().ID() == arrow.NULL {
		return r.N, true
	}
	valid := r.Buffer(0)
	if r.NullN() == 0 || len(valid) == 0 {
		return r.N, false
	}
	set := bitutil.BitIsSet(valid, r.Start)
	for n < r.N && bitutil.BitIsSet(valid, r.Start+n) == set {
		n++
	}
	return n, !set
}
