package arrowipc

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// A builder joins ranges of arrays of one type into a compact array: every offset
// starts at 0, and no byte is there that is not a row's. Arrow's writer is right only
// for such arrays: it leaves some offsets unshifted, and pads a slice with the rows that follow it.
type builder struct {
	dataType arrow.DataType
	layout   layout
	width    int64

	n, nulls        int64
	validity        bitmap // ends with the last range that had one
	bits            bitmap // the values of booleans
	offsets, values []byte
	children        []*builder
	dictionary      *array.Data // which all the ranges must share

	// forWriter has dictionaries compacted too. Otherwise they are kept as they are, at no cost.
	forWriter bool
}

func newBuilder(t arrow.DataType) *builder {
	b := &builder{dataType: t}
	b.layout, b.width = layoutOf(t)
	if b.layout == layoutBytes || b.layout == layoutList {
		b.offsets = make([]byte, b.width)
	}
	if b.layout != layoutDictionary {
		for _, f := range innerFields(t) {
			b.children = append(b.children, newBuilder(f.Type))
		}
	}
	return b
}

// compact returns the first n values of an array, for Arrow's writer. The result
// may borrow from data, and holds no reference that needs releasing.
func compact(data arrow.ArrayData, n int64) *array.Data {
	b := newBuilder(data.DataType())
	b.forWriter = true
	b.add(data, 0, n)
	return b.data()
}

// add appends n values, and returns about how many bytes they take, which is never 0.
// It panics if data is shorter than it claims.
func (b *builder) add(data arrow.ArrayData, from, n int64) (size int64) {
	if from < 0 || n < 0 || from+n > int64(data.Len()) {
		panic("an offset points outside its array")
	}
	if b.n+n > maxLength {
		panic(fmt.Sprintf("an array has %d values, and the limit is %d", b.n+n, maxLength))
	}
	at, before := int64(data.Offset())+from, len(b.offsets)+len(b.values)
	validity := b.addValidity(data, at, n)
	switch b.layout {
	case layoutNull:
		b.nulls += n
	case layoutBits:
		b.bits.addRange(buffer(data, 1), validity, at, n)
	case layoutFixed:
		b.addFixed(buffer(data, 1), validity, at, n, b.width)
	case layoutDictionary:
		b.addFixed(buffer(data, 1), validity, at, n, b.width)
		b.dictionary = data.Dictionary().(*array.Data)
	case layoutBytes:
		start, end := b.addOffsets(buffer(data, 1), at, n, int64(len(b.values)))
		b.addValues(buffer(data, 2)[start:end])
	case layoutList:
		start, end := b.addOffsets(buffer(data, 1), at, n, b.children[0].n)
		size = b.addChildren(data, start, end-start)
	case layoutFixedList, layoutStruct:
		size = b.addChildren(data, at*b.width, n*b.width)
	case layoutSparseUnion:
		b.addFixed(buffer(data, 1), nil, at, n, 1)
		size = b.addChildren(data, at, n)
	case layoutDenseUnion:
		b.addFixed(buffer(data, 1), nil, at, n, 1)
		size = b.addMembers(data, at, n)
	}
	b.n += n
	return size + int64(len(b.offsets)+len(b.values)-before) + 1 + n/8
}

// buffer is clipped, since slicing could otherwise reach past its end.
func buffer(data arrow.ArrayData, i int) []byte {
	if buffers := data.Buffers(); i < len(buffers) && buffers[i] != nil {
		return slices.Clip(buffers[i].Bytes())
	}
	return nil
}

// addValidity returns the bitmap of data, or nil if the range has no null.
func (b *builder) addValidity(data arrow.ArrayData, at, n int64) []byte {
	validity := buffer(data, 0)
	if !b.layout.hasValidity() || data.NullN() == 0 || len(validity) == 0 {
		return nil
	}
	b.validity.fill(b.n)
	nulls := n - b.validity.addRange(validity, nil, at, n)
	if nulls == 0 {
		return nil
	}
	b.nulls += nulls
	return validity
}

// addValues borrows the first that it is given. Those are clipped, so that the next append copies them.
func (b *builder) addValues(values []byte) {
	if len(b.values) == 0 {
		b.values = slices.Clip(values)
	} else {
		b.values = append(b.values, values...)
	}
}

// addFixed clears the values of nulls, which can be whatever was in memory.
func (b *builder) addFixed(values, validity []byte, at, n, width int64) {
	values = values[at*width : (at+n)*width]
	if validity == nil {
		b.addValues(values)
		return
	}
	b.values = append(b.values, values...)
	added := b.values[len(b.values)-len(values):]
	for i := range n {
		if isNull(validity, at+i) {
			clear(added[i*width : (i+1)*width])
		}
	}
}

// addOffsets shifts offsets to start at base, and returns the range that they covered before.
func (b *builder) addOffsets(offsets []byte, at, n, base int64) (start, end int64) {
	if n == 0 {
		return 0, 0
	}
	offsets = offsets[at*b.width : (at+n+1)*b.width]
	b.offsets = slices.Grow(b.offsets, int(n*b.width))
	start = integer(offsets, b.width, 0)
	for i := range n {
		end = integer(offsets, b.width, i+1)
		b.offsets = appendOffset(b.offsets, b.width, base+end-start)
	}
	return start, end
}

func (b *builder) addChildren(data arrow.ArrayData, from, n int64) (size int64) {
	for i, child := range b.children {
		size += child.add(data.Children()[i], from, n)
	}
	return size
}

// addMembers takes from each child of a dense union the range that the rows use.
func (b *builder) addMembers(data arrow.ArrayData, at, n int64) (size int64) {
	members := storage(b.dataType).(arrow.UnionType).ChildIDs()
	codes, offsets := buffer(data, 1)[at:at+n], buffer(data, 2)
	starts, ends := slices.Repeat([]int64{math.MaxInt64}, len(b.children)), make([]int64, len(b.children))
	for i, code := range codes {
		m, offset := members[code], integer(offsets, 4, at+int64(i))
		starts[m], ends[m] = min(starts[m], offset), max(ends[m], offset+1)
	}
	for i, code := range codes {
		m, offset := members[code], integer(offsets, 4, at+int64(i))
		b.offsets = appendOffset(b.offsets, 4, b.children[m].n+offset-starts[m])
	}
	for m, child := range b.children {
		start := min(starts[m], ends[m])
		size += child.add(data.Children()[m], start, ends[m]-start)
	}
	return size
}

// parts returns what has been added so far. Adding more does not change it:
// the bitmaps are copied, and the other buffers only grow.
func (b *builder) parts() *parts {
	p := &parts{n: b.n, nulls: b.nulls, buffers: [][]byte{nil}}
	if b.nulls > 0 && b.layout.hasValidity() {
		b.validity.fill(b.n)
		p.buffers[0] = bytes.Clone(b.validity.bytes)
	}
	offsets, values := slices.Clip(b.offsets), slices.Clip(b.values)
	switch b.layout {
	case layoutBits:
		p.buffers = append(p.buffers, bytes.Clone(b.bits.bytes))
	case layoutFixed, layoutSparseUnion:
		p.buffers = append(p.buffers, values)
	case layoutDictionary:
		p.buffers = append(p.buffers, values)
		p.dictionary = b.wholeDictionary()
	case layoutBytes:
		p.buffers = append(p.buffers, offsets, values)
	case layoutList:
		p.buffers = append(p.buffers, offsets)
	case layoutDenseUnion:
		p.buffers = append(p.buffers, values, offsets)
	}
	for _, child := range b.children {
		child.forWriter = b.forWriter
		p.children = append(p.children, child.data())
	}
	return p
}

func (b *builder) data() *array.Data { return new(loader).build(b.dataType, b.parts()) }

// wholeDictionary keeps unused values, since their order and number can have a meaning.
func (b *builder) wholeDictionary() *array.Data {
	if b.dictionary == nil { // Arrow allows this of an empty array, and then fails to write it
		return newBuilder(b.dataType.(*arrow.DictionaryType).ValueType).data()
	}
	if !b.forWriter {
		return b.dictionary
	}
	return compact(b.dictionary, int64(b.dictionary.Len()))
}
