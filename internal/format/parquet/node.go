package parquet

import (
	"encoding/binary"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

type kind int

const (
	kindLeaf kind = iota
	kindStruct
	kindList // or a map, which is a list of keys with values
	kindConstant
)

// slotBytes is charged for every value, so that a row of nulls has a size too.
const slotBytes = 4

// A node builds the array of one field, a value at a time, from the levels of its columns.
type node struct {
	arrow.Field
	reader   *reader
	kind     kind
	children []*node
	columns  []*column // all beneath it
	def      int       // the level from which it is not null
	rep      int       // the level at which a list goes on
	width    int       // of a leaf's values in Arrow, or zero if they have offsets
	convert  converter // nil if a leaf's values are the same in Arrow
	constant *string

	length, nulls        int
	valid, offsets, data []byte
}

// read takes a value that starts at the level rep, within a parent that is defined at the level floor.
func (n *node) read(rep, floor int) {
	if n.kind == kindConstant {
		if n.constant != nil {
			n.add([]byte(*n.constant))
		}
		n.endValue(n.constant != nil)
		return
	}
	first := n.columns[0]
	switch {
	case first.def < n.def:
		n.skip(rep, floor)
		n.addNull()
		return
	case n.kind == kindLeaf:
		first.expect(rep, n.def, n.def)
		value := first.value()
		if first.width > 0 && len(value) != first.width {
			damaged("the column %q has a value of the wrong length", first.leaf.Path())
		}
		if n.convert != nil {
			value = n.convert(value)
		}
		n.add(value)
		first.advance()
	case n.kind == kindStruct:
		for _, child := range n.children {
			child.read(rep, n.def)
		}
	case first.def == n.def: // an empty list
		n.skip(rep, floor)
	default:
		for more := true; more; rep, more = n.rep, first.rep == n.rep {
			n.children[0].read(rep, n.def+1)
		}
	}
	n.endValue(true)
}

// skip passes the one entry that each column has for a null or an empty list.
func (n *node) skip(rep, floor int) {
	def := n.columns[0].def
	for _, c := range n.columns {
		c.expect(rep, max(def, floor), def)
		c.advance()
	}
}

// addNull gives a zero to a field that cannot be null, but needs a place beneath a struct that is.
func (n *node) addNull() {
	if n.kind == kindStruct {
		for _, child := range n.children {
			child.addNull()
		}
	}
	n.charge(n.width)
	n.data = append(n.data, make([]byte, n.width)...)
	n.endValue(!n.Nullable)
}

func (n *node) add(value []byte) {
	n.charge(len(value))
	n.data = append(n.data, value...)
}

func (n *node) charge(bytes int) {
	if n.reader.size += bytes; n.reader.size > batchBytes+maxRowBytes {
		refuse("a row of the Parquet file is damaged, or over the limit of 256MiB")
	}
}

func (n *node) endValue(valid bool) {
	n.charge(slotBytes)
	if n.length%8 == 0 {
		n.valid = append(n.valid, 0)
	}
	if valid {
		bitutil.SetBit(n.valid, n.length)
	} else {
		n.nulls++
	}
	n.length++
	if n.kind == kindList {
		n.addOffset(n.children[0].length)
	} else if n.kind != kindStruct && n.width == 0 {
		n.addOffset(len(n.data))
	}
}

func (n *node) addOffset(end int) {
	if n.offsets == nil {
		n.offsets = make([]byte, 4, 64)
	}
	n.offsets = binary.LittleEndian.AppendUint32(n.offsets, uint32(end))
}

// take returns the values so far, and starts a new array.
func (n *node) take() arrow.ArrayData {
	if n.offsets == nil {
		n.offsets = make([]byte, 4)
	}
	buffers := []*memory.Buffer{memory.NewBufferBytes(n.valid)}
	switch {
	case n.kind == kindStruct:
	case n.kind == kindList:
		buffers = append(buffers, memory.NewBufferBytes(n.offsets))
	case n.Type.ID() == arrow.NULL:
		buffers[0], n.nulls = nil, n.length
	case n.Type.ID() == arrow.BOOL:
		packed := make([]byte, len(n.valid))
		for i, b := range n.data {
			bitutil.SetBitTo(packed, i, b != 0)
		}
		buffers = append(buffers, memory.NewBufferBytes(packed))
	case n.width == 0:
		buffers = append(buffers, memory.NewBufferBytes(n.offsets), memory.NewBufferBytes(n.data))
	default:
		buffers = append(buffers, memory.NewBufferBytes(n.data))
	}
	var children []arrow.ArrayData
	for _, child := range n.children {
		children = append(children, child.take())
	}
	data := array.NewData(n.Type, n.length, buffers, children, n.nulls, 0)
	// The next batch is probably like this one.
	n.length, n.nulls, n.valid = 0, 0, nil
	n.offsets, n.data = make([]byte, 4, min(len(n.offsets), batchBytes)), make([]byte, 0, min(len(n.data), batchBytes))
	return data
}
