package rowarrow

import (
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A Builder gathers rows into batches. Unlike Arrow's own, it can take back half of a row.
type Builder struct {
	schema  *arrow.Schema
	columns []*column
	rows    int
}

// NewBuilder refuses what [Check] does. Every field of the batches is nullable. A decimal has 38 digits and a time
// is in UTC, unless Stored says otherwise. JSON is a string that is marked as such, and so is a struct without members.
func NewBuilder(schema value.Schema) (*Builder, error) {
	b := &Builder{schema: arrow.NewSchema(arrowFields(schema), nil)}
	for i, f := range schema {
		if err := Check(f); err != nil {
			return nil, err
		}
		b.columns = append(b.columns, newColumn(f.Name, f.Type, b.schema.Field(i)))
	}
	return b, nil
}

// Schema is that of the batches.
func (b *Builder) Schema() *arrow.Schema { return b.schema }

// Add copies a row, but for any values after those of the schema. If a column cannot hold
// its value exactly, the error names both, and the Builder is as it was before.
func (b *Builder) Add(row value.Row) error {
	for i, c := range b.columns {
		if err := c.add(row[i]); err != nil {
			b.truncate(b.rows)
			return err
		}
	}
	b.rows++
	return nil
}

// Len returns how many rows there are to take.
func (b *Builder) Len() int { return b.rows }

// Size returns about how many bytes those have.
func (b *Builder) Size() int { return sizeOf(b.columns) }

// Take returns the rows so far, and starts anew. The batch is valid until the next Add.
func (b *Builder) Take() arrow.Record {
	arrays := make([]arrow.Array, len(b.columns))
	for i, c := range b.columns {
		arrays[i] = array.MakeFromData(c.array())
	}
	defer b.Reset()
	return array.NewRecord(b.schema, arrays, int64(b.rows))
}

// Reset drops the rows so far.
func (b *Builder) Reset() { b.truncate(0) }

func (b *Builder) truncate(rows int) {
	b.rows = rows
	for _, c := range b.columns {
		c.truncate(rows)
	}
}

// A column holds the buffers of one array.
type column struct {
	path  string
	typ   value.Type
	field arrow.Field

	valid    []byte  // 1 for a value and 0 for a null
	data     []byte  // in which a bool is a byte too
	width    int     // of a value in data, if all have the same
	offsets  []int32 // into data, or into a list's one child; nil for other types
	children []*column
	encode   encoder // nil for a list or a struct
}

func newColumn(path string, t value.Type, field arrow.Field) *column {
	c := &column{path: path, typ: t, field: field}
	switch stored := field.Type.(type) {
	case *arrow.StructType:
		for i, member := range t.Fields {
			c.children = append(c.children, newColumn(path+"."+member.Name, member.Type, stored.Field(i)))
		}
		return c
	case arrow.ListLikeType:
		c.offsets, c.children = []int32{0}, []*column{newColumn(path, *t.Elem, stored.ElemField())}
		return c
	case arrow.BinaryDataType:
		c.offsets = []int32{0}
	case arrow.FixedWidthDataType:
		c.width = (stored.BitWidth() + 7) / 8
	}
	c.encode = encoderOf(t, field)
	return c
}

func (c *column) add(v value.Value) error {
	if v.IsNull() {
		if !c.field.Nullable {
			return fmt.Errorf("the column %q cannot hold a null, since it is part of a map", c.path)
		}
		c.addNull()
		return nil
	}
	if c.encode == nil {
		return c.addNested(v)
	}
	data, ok := c.encode(c.data, v)
	if !ok {
		return c.refuse(v)
	}
	c.data = data
	c.end(1)
	return nil
}

func (c *column) addNull() {
	c.data = append(c.data, make([]byte, c.width)...)
	if c.offsets == nil {
		for _, member := range c.children {
			member.addNull()
		}
	}
	c.end(0)
}

func (c *column) addNested(v value.Value) error {
	isList := c.offsets != nil
	if v.Kind() != c.typ.Kind || !isList && len(v.Items()) != len(c.children) {
		return c.refuse(v)
	}
	child := c.children[0]
	for i, item := range v.Items() {
		if !isList {
			child = c.children[i]
		}
		if err := child.add(item); err != nil {
			return err
		}
	}
	c.end(1)
	return nil
}

// end follows each value, once its data or its children have it.
func (c *column) end(valid byte) {
	c.valid = append(c.valid, valid)
	switch {
	case c.offsets == nil:
	case c.encode == nil:
		c.offsets = append(c.offsets, int32(len(c.children[0].valid)))
	default:
		c.offsets = append(c.offsets, int32(len(c.data)))
	}
}

func (c *column) refuse(v value.Value) error {
	held := FieldOf(c.field).Type
	name := held.String()
	if held.Stored != "" {
		name = held.Stored
	}
	if v.Kind() == value.List || v.Kind() == value.Struct {
		return fmt.Errorf("the column %q has the type %s, which cannot hold this %v", c.path, name, v.Kind())
	}
	return fmt.Errorf("the column %q has the type %s, which cannot hold the %v %.60q exactly", c.path, name, v.Kind(), value.AppendText(nil, v, value.Type{}))
}

// truncate leaves n values. The children may have some of a value that the column has not ended.
func (c *column) truncate(n int) {
	c.valid = c.valid[:n]
	data, inner := n*c.width, n
	if c.offsets != nil {
		c.offsets = c.offsets[:n+1]
		data, inner = int(c.offsets[n]), int(c.offsets[n])
	}
	if c.encode != nil {
		c.data = c.data[:data]
	}
	for _, child := range c.children {
		child.truncate(inner)
	}
}

func sizeOf(columns []*column) (size int) {
	for _, c := range columns {
		size += len(c.valid) + len(c.data) + arrow.Int32SizeBytes*len(c.offsets) + sizeOf(c.children)
	}
	return size
}

// array shares the column's memory.
func (c *column) array() arrow.ArrayData {
	valid, set := pack(c.valid)
	buffers := []*memory.Buffer{memory.NewBufferBytes(valid)}
	if c.offsets != nil {
		buffers = append(buffers, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(c.offsets)))
	}
	switch id := c.field.Type.ID(); {
	case id == arrow.NULL:
		buffers[0] = nil
	case id == arrow.BOOL:
		bits, _ := pack(c.data)
		buffers = append(buffers, memory.NewBufferBytes(bits))
	case c.encode != nil:
		buffers = append(buffers, memory.NewBufferBytes(slices.Clip(c.data)))
	}
	var children []arrow.ArrayData
	for _, child := range c.children {
		children = append(children, child.array())
	}
	return array.NewData(c.field.Type, len(c.valid), buffers, children, len(c.valid)-set, 0)
}

// pack makes a bit of each byte, which is 0 or 1, and counts the ones.
func pack(flags []byte) (bits []byte, set int) {
	bits = make([]byte, bitutil.BytesForBits(int64(len(flags))))
	for i, flag := range flags {
		bits[i/8] |= flag << (i % 8)
		set += int(flag)
	}
	return bits, set
}
