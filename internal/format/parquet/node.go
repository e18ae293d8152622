package parquet

import (
	"bytes"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// A node builds the array of one field of a batch, from the entries of the columns beneath it.
type node struct {
	arrow.Field
	stored   *field // nil if the file lacks it
	children []*node
	column   *column   // a leaf's own, or any beneath it
	widen    widener   // nil if a leaf keeps its type
	constant *constant // of a field that the file lacks
}

// build takes the number of values that the node's parent has room for.
func (n *node) build(length int) arrow.ArrayData {
	if n.stored == nil {
		return n.invent(length)
	}
	defs := n.slots()
	if len(defs) != length {
		n.column.misfit()
	}
	valid, nulls := n.validity(defs)
	switch n.stored.kind {
	case kindLeaf:
		v := n.column.batch.values
		if n.widen != nil {
			v = n.widen(v)
		}
		v.spread(defs, n.stored.def)
		return leafData(n.Type, v, valid, nulls)
	case kindStruct:
		children := make([]arrow.ArrayData, len(n.children))
		for i, child := range n.children {
			n.checkAgreement(child.column)
			children[i] = child.build(length)
		}
		return array.NewData(n.Type, length, []*memory.Buffer{valid}, children, nulls, 0)
	}
	offsets := n.offsets(length)
	elements := []arrow.ArrayData{n.children[0].build(int(offsets[length]))}
	return array.NewData(n.Type, length, []*memory.Buffer{valid, offsetBuffer(offsets)}, elements, nulls, 0)
}

// slots returns the definition level of each of the node's values.
func (n *node) slots() []uint8 {
	e, at := &n.column.batch, n.stored.levels
	if !e.repeats {
		return e.defs
	}
	defs := make([]uint8, 0, len(e.defs))
	for i, def := range e.defs {
		if e.reps[i] <= at.rep && def >= at.floor {
			defs = append(defs, def)
		}
	}
	return defs
}

// validity leaves a zero, and no null, in a field that is not nullable but needs a place beneath a struct that is null.
func (n *node) validity(defs []uint8) (valid *memory.Buffer, nulls int) {
	at := n.stored.levels
	if !n.Nullable && at.parent < at.def && bytes.IndexByte(defs, at.parent) >= 0 {
		refuse("the column %q has a null, which its type does not allow", n.stored.path)
	}
	if !n.Nullable || count(defs, n.column.def) == len(defs) {
		return allValid(len(defs)), 0
	}
	bitmap := make([]byte, bitutil.BytesForBits(int64(len(defs))))
	for i, def := range defs {
		if def >= at.def {
			bitmap[i/8] |= 1 << (i % 8)
		}
	}
	return memory.NewBufferBytes(bitmap), len(defs) - bitutil.CountSetBits(bitmap, 0, len(defs))
}

// allValid could be nil for Arrow, but released programs have always been given a bitmap.
func allValid(length int) *memory.Buffer {
	return memory.NewBufferBytes(bytes.Repeat([]byte{0xFF}, (length+7)/8))
}

// offsets says where each list starts among the elements, and where the last ends.
func (n *node) offsets(length int) []int32 {
	e, list, element := &n.column.batch, n.stored.levels, n.stored.element()
	offsets, elements := make([]int32, 0, length+1), int32(0)
	for i, def := range e.defs {
		if e.reps[i] <= list.rep && def >= list.floor {
			offsets = append(offsets, elements)
		}
		if e.reps[i] <= element.rep && def >= element.floor {
			elements++
		}
	}
	return append(offsets, elements)
}

// checkAgreement makes sure that another column beneath a struct gives it, and all around it, the same shape.
func (n *node) checkAgreement(other *column) {
	if other == nil || other == n.column {
		return
	}
	a, b, at := &n.column.batch, &other.batch, n.stored.levels
	if bytes.Equal(a.defs, b.defs) && bytes.Equal(a.reps, b.reps) {
		return
	}
	i, j := 0, 0
	for ; i < len(a.defs) && j < len(b.defs); i, j = a.next(i, at.rep), b.next(j, at.rep) {
		if a.rep(i) != b.rep(j) || min(a.defs[i], at.def) != min(b.defs[j], at.def) {
			break
		}
	}
	if i < len(a.defs) || j < len(b.defs) {
		other.misfit()
	}
}

// invent builds a field that the file lacks.
func (n *node) invent(length int) arrow.ArrayData {
	if n.constant == nil || n.constant.len() == 0 {
		nulls := array.NewBuilder(memory.NewGoAllocator(), n.Type)
		nulls.AppendNulls(length)
		return nulls.NewArray().Data()
	}
	v := newValues(n.constant.width)
	for range length {
		v.add(n.constant.data)
	}
	return leafData(n.Type, v, allValid(length), 0)
}

// leafData takes a value for every slot.
func leafData(t arrow.DataType, v values, valid *memory.Buffer, nulls int) arrow.ArrayData {
	buffers := []*memory.Buffer{valid, memory.NewBufferBytes(v.data)}
	switch {
	case t.ID() == arrow.NULL:
		buffers, nulls = []*memory.Buffer{nil}, v.len()
	case t.ID() == arrow.BOOL:
		packed := make([]byte, bitutil.BytesForBits(int64(v.len())))
		for i, b := range v.data {
			packed[i/8] |= min(b, 1) << (i % 8)
		}
		buffers[1] = memory.NewBufferBytes(packed)
	case arrow.IsLargeBinaryLike(t.ID()):
		offsets := make([]int64, len(v.offsets))
		for i, offset := range v.offsets {
			offsets[i] = int64(offset)
		}
		buffers = []*memory.Buffer{valid, memory.NewBufferBytes(arrow.Int64Traits.CastToBytes(offsets)), buffers[1]}
	case v.width == 0:
		buffers = []*memory.Buffer{valid, offsetBuffer(v.offsets), buffers[1]}
	}
	return array.NewData(t, v.len(), buffers, nil, nulls, 0)
}

func offsetBuffer(offsets []int32) *memory.Buffer {
	return memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(offsets))
}
