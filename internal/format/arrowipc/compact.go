package arrowipc

import (
	"bytes"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// compact returns n values of an array, with every offset starting at 0 and no
// byte that is not theirs. Arrow's writer is right only for such arrays: it leaves
// some offsets unshifted, and pads a slice with the rows that follow it.
//
// The result borrows from data, and holds no reference that needs releasing.
// It panics if data is shorter than it claims.
func compact(data arrow.ArrayData, from, n int64) *array.Data {
	if from < 0 || n < 0 || from+n > int64(data.Len()) {
		panic("an offset points outside its array")
	}
	at := int64(data.Offset()) + from
	kind, width := layoutOf(data.DataType())
	p := &parts{n: n, buffers: [][]byte{nil}}
	if kind.hasValidity() && data.NullN() != 0 && len(buffer(data, 0)) > 0 {
		bitmap := copyBits(buffer(data, 0), at, n)
		if p.nulls = countNulls(bitmap, n); p.nulls > 0 {
			p.buffers[0] = bitmap
		}
	}
	switch kind {
	case layoutNull:
		p.nulls = n
	case layoutBits:
		values := copyBits(buffer(data, 1), at, n)
		for i, valid := range p.buffers[0] {
			values[i] &= valid
		}
		p.buffers = append(p.buffers, values)
	case layoutFixed:
		p.addFixed(buffer(data, 1), at, width)
	case layoutDictionary:
		p.addFixed(buffer(data, 1), at, width)
		p.dictionary = compactDictionary(data)
	case layoutBytes:
		start, end := p.addOffsets(buffer(data, 1), at, width)
		p.buffers = append(p.buffers, buffer(data, 2)[start:end])
	case layoutList:
		start, end := p.addOffsets(buffer(data, 1), at, width)
		p.addChildren(data, start, end-start)
	case layoutFixedList, layoutStruct:
		p.addChildren(data, at*width, n*width)
	case layoutSparseUnion:
		p.addFixed(buffer(data, 1), at, 1)
		p.addChildren(data, at, n)
	case layoutDenseUnion:
		p.addFixed(buffer(data, 1), at, 1)
		p.addMembers(data, at)
	}
	return new(loader).build(data.DataType(), p)
}

// buffer is clipped, since slicing could otherwise reach past its end.
func buffer(data arrow.ArrayData, i int) []byte {
	if buffers := data.Buffers(); i < len(buffers) && buffers[i] != nil {
		return slices.Clip(buffers[i].Bytes())
	}
	return nil
}

// copyBits leaves the spare bits of the last byte clear.
func copyBits(bitmap []byte, at, n int64) []byte {
	out := make([]byte, bitmapBytes(n))
	bitutil.CopyBitmap(bitmap, int(at), int(n), out, 0)
	return out
}

// addFixed clears the values of nulls, which can be whatever was in memory.
func (p *parts) addFixed(values []byte, at, width int64) {
	values = values[at*width : (at+p.n)*width]
	if p.nulls > 0 {
		values = bytes.Clone(values)
		for i := range p.n {
			if isNull(p.buffers[0], i) {
				clear(values[i*width : (i+1)*width])
			}
		}
	}
	p.buffers = append(p.buffers, values)
}

// addOffsets returns the range that the offsets covered before they were shifted.
func (p *parts) addOffsets(offsets []byte, at, width int64) (start, end int64) {
	shifted := appendOffset(make([]byte, 0, (p.n+1)*width), width, 0)
	if p.n > 0 {
		start = integer(offsets, width, at)
	}
	for i := range p.n {
		end = integer(offsets, width, at+i+1)
		shifted = appendOffset(shifted, width, end-start)
	}
	p.buffers = append(p.buffers, shifted)
	return start, end
}

func (p *parts) addChildren(data arrow.ArrayData, from, n int64) {
	for _, child := range data.Children() {
		p.children = append(p.children, compact(child, from, n))
	}
}

// addMembers cuts each child of a dense union to the range that the rows use.
func (p *parts) addMembers(data arrow.ArrayData, at int64) {
	members := storage(data.DataType()).(arrow.UnionType).ChildIDs()
	codes, offsets, children := p.buffers[1], buffer(data, 2), data.Children()
	starts, ends := slices.Repeat([]int64{math.MaxInt64}, len(children)), make([]int64, len(children))
	for i, code := range codes {
		m, offset := members[code], integer(offsets, 4, at+int64(i))
		starts[m], ends[m] = min(starts[m], offset), max(ends[m], offset+1)
	}
	shifted := make([]byte, 0, 4*p.n)
	for i, code := range codes {
		shifted = appendOffset(shifted, 4, integer(offsets, 4, at+int64(i))-starts[members[code]])
	}
	p.buffers = append(p.buffers, shifted)
	for m, child := range children {
		start := min(starts[m], ends[m])
		p.children = append(p.children, compact(child, start, ends[m]-start))
	}
}

// compactDictionary keeps unused values, since their order and number can have a meaning.
func compactDictionary(data arrow.ArrayData) *array.Data {
	values := data.Dictionary().(*array.Data)
	if values == nil { // Arrow allows this of an empty array, and then fails to write it
		b := array.NewBuilder(memory.NewGoAllocator(), data.DataType().(*arrow.DictionaryType).ValueType)
		return compact(b.NewArray().Data(), 0, 0)
	}
	return compact(values, 0, int64(values.Len()))
}
