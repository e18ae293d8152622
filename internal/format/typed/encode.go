package typed

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// slotBytes is counted for every value, as if it had an offset.
const slotBytes = 4

// An Encoder gathers structs into batches. It is for one goroutine.
type Encoder[T any] struct {
	schema *arrow.Schema
	root   *builder
	batch  batch
	row    T // so that the caller's does not escape to the heap
}

// A batch is what the builders of an Encoder share.
type batch struct {
	size int
	cut  *shape // a field whose time was cut to a unit that its tag did not choose
}

// Encoder compiles the conversion to batches.
func (r Row[T]) Encoder() (*Encoder[T], error) {
	e := new(Encoder[T])
	root, err := newBuilder(r.shape, "", &e.batch)
	if err != nil {
		return nil, err
	}
	e.root, e.schema = root, arrow.NewSchema(root.field.Type.(*arrow.StructType).Fields(), nil)
	return e, nil
}

// Schema is that of every batch.
func (e *Encoder[T]) Schema() *arrow.Schema { return e.schema }

// Add copies a row. One that does not fit leaves nothing behind.
func (e *Encoder[T]) Add(row T) error {
	e.row = row
	rows, size := e.root.length, e.batch.size
	err := e.root.add(unsafe.Pointer(&e.row))
	if err != nil {
		e.root.truncate(rows)
		e.batch.size = size
	}
	return err
}

// Discard drops the rows that [Encoder.Take] would return.
func (e *Encoder[T]) Discard() {
	e.root.truncate(0)
	e.batch.size = 0
}

// Size returns about how many bytes the rows take that were added since the last [Encoder.Take].
func (e *Encoder[T]) Size() int { return e.batch.size }

// Take returns those rows, in memory of their own.
func (e *Encoder[T]) Take() arrow.Record {
	rows := e.root.take()
	columns := make([]arrow.Array, len(rows.Children()))
	for i, column := range rows.Children() {
		columns[i] = array.MakeFromData(column)
	}
	e.batch.size = 0
	return array.NewRecord(e.schema, columns, int64(rows.Len()))
}

// Warning says what was lost of the rows so far, or is empty.
func (e *Encoder[T]) Warning() string {
	if e.batch.cut == nil {
		return ""
	}
	return fmt.Sprintf("times in %v were cut to microseconds; tag it nanos to keep them whole, or micros if that is enough", e.batch.cut)
}

// A builder collects the array of one field.
type builder struct {
	*shape   // with no pointers around it
	field    arrow.Field
	batch    *batch
	children []*builder
	pointers int  // how many lead to the value
	nilable  bool // the value is a slice or a map
	width    int  // of the values, or zero if they have offsets or there are none
	addValue func(unsafe.Pointer) error

	length  int
	nulls   []int // their indexes
	data    []byte
	offsets []int32 // nil for a type that has none
}

func newBuilder(s *shape, name string, shared *batch) (*builder, error) {
	b := &builder{shape: s, batch: shared, field: arrow.Field{Name: name, Nullable: s.canBeNil() || s.tag.optional}}
	for b.class == classPointer {
		b.shape = b.elem
		b.pointers++
	}
	b.nilable = b.canBeNil()
	switch {
	case b.class == classTime && b.tag.date:
		b.forDate()
	case b.class == classTime:
		b.forTime()
	case b.class == classDuration:
		b.forDuration()
	case b.class == classOpaque && !b.marshals:
		return nil, fmt.Errorf("%v cannot be written, since it has UnmarshalText but no MarshalText", b.shape)
	case b.tag.precision > 0:
		b.forDecimal()
	case b.class == classStruct:
		return b, b.forStruct()
	case b.class == classList:
		return b, b.forList()
	case b.class == classMap:
		return b, b.forMap()
	case b.marshals || b.class == classString:
		b.forText()
	case b.class == classBytes:
		b.forBytes()
	case b.class == classBool:
		b.forMemory(arrow.FixedWidthTypes.Boolean)
	default:
		b.forMemory(numberType(b.Type))
	}
	return b, nil
}

func (b *builder) setType(t arrow.DataType) {
	b.field.Type = t
	if fixed, ok := t.(arrow.FixedWidthDataType); ok {
		b.width = (fixed.BitWidth() + 7) / 8 // a bool has a byte until it is taken
	} else if t.ID() != arrow.STRUCT {
		b.offsets = []int32{0}
	}
}

func (b *builder) misfit(value any) error {
	return fmt.Errorf("%v has %v, which does not fit a column of the type %v", b.shape, value, b.field.Type)
}

func (b *builder) add(p unsafe.Pointer) error {
	for i := 0; i < b.pointers && p != nil; i++ {
		p = *(*unsafe.Pointer)(p)
	}
	// The first word of a slice or a map is nil only if that is.
	if p == nil || b.nilable && *(*unsafe.Pointer)(p) == nil {
		b.addNull()
		return nil
	}
	b.length++
	b.batch.size += slotBytes + b.width
	return b.addValue(p)
}

// addNull gives a zero to a field that cannot be null, but needs a place beneath a struct that is.
func (b *builder) addNull() {
	if b.field.Nullable {
		b.nulls = append(b.nulls, b.length)
	}
	b.length++
	b.batch.size += slotBytes + b.width
	b.data = append(b.data, make([]byte, b.width)...)
	if b.offsets != nil {
		b.offsets = append(b.offsets, b.offsets[len(b.offsets)-1])
	}
	if b.class == classStruct {
		for _, child := range b.children {
			child.addNull()
		}
	}
}

// truncate keeps the first n values.
func (b *builder) truncate(n int) {
	b.length = n
	kept, _ := slices.BinarySearch(b.nulls, n)
	b.nulls = b.nulls[:kept]
	below, bytes := n, n*b.width
	if b.offsets != nil {
		b.offsets = b.offsets[:n+1]
		below, bytes = int(b.offsets[n]), int(b.offsets[n])
	}
	if b.children == nil {
		b.data = b.data[:bytes]
	}
	for _, child := range b.children {
		child.truncate(below)
	}
}

func appendWord[W any](b *builder, value W) {
	b.data = append(b.data, unsafe.Slice((*byte)(unsafe.Pointer(&value)), unsafe.Sizeof(value))...)
}

func (b *builder) addOffset(end int) error {
	if end > math.MaxInt32 {
		return fmt.Errorf("%v has a value that is over the limit of 2GiB", b.shape)
	}
	b.offsets = append(b.offsets, int32(end))
	return nil
}

func appendBinary[V string | []byte](b *builder, value V) error {
	if err := b.addOffset(len(b.data) + len(value)); err != nil {
		return err
	}
	b.data = append(b.data, value...)
	b.batch.size += len(value)
	return nil
}

// forMemory is for values that lie in Arrow as they do in Go.
func (b *builder) forMemory(t arrow.DataType) {
	b.setType(t)
	b.addValue = func(p unsafe.Pointer) error {
		if b.width == 8 {
			appendWord(b, *(*[8]byte)(p)) // a fixed size needs no call to copy
		} else {
			b.data = append(b.data, unsafe.Slice((*byte)(p), b.width)...)
		}
		return nil
	}
}

func (b *builder) forBytes() {
	if b.Kind() == reflect.Array {
		b.forMemory(&arrow.FixedSizeBinaryType{ByteWidth: b.Len()})
		return
	}
	b.setType(arrow.BinaryTypes.Binary)
	b.addValue = func(p unsafe.Pointer) error { return appendBinary(b, *(*[]byte)(p)) }
}

func (b *builder) forText() {
	b.setType(arrow.BinaryTypes.String)
	b.addValue = func(p unsafe.Pointer) error {
		if !b.marshals {
			return b.addText(*(*string)(p))
		}
		text, err := b.marshal(p)
		if err != nil {
			return err
		}
		return b.addText(string(text))
	}
}

func (b *builder) addText(text string) error {
	if !utf8.ValidString(text) {
		return fmt.Errorf("%v has the string %.60q, which is not UTF-8; make it a []byte", b.shape, text)
	}
	return appendBinary(b, text)
}

func (s *shape) marshal(p unsafe.Pointer) ([]byte, error) {
	text, err := reflect.NewAt(s.Type, p).Interface().(encoding.TextMarshaler).MarshalText()
	if err != nil {
		return nil, fmt.Errorf("%v cannot be written: %w", s, err)
	}
	return text, nil
}

// take returns the values so far, and starts a new array.
func (b *builder) take() arrow.ArrayData {
	buffers := []*memory.Buffer{nil}
	if len(b.nulls) > 0 {
		valid := make([]byte, (b.length+7)/8)
		memory.Set(valid, 0xff)
		for _, i := range b.nulls {
			valid[i/8] &^= 1 << (i % 8)
		}
		buffers[0] = memory.NewBufferBytes(valid)
	}
	if b.offsets != nil {
		buffers = append(buffers, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(b.offsets)))
		b.offsets = make([]int32, 1, len(b.offsets))
	}
	var children []arrow.ArrayData
	for _, child := range b.children {
		children = append(children, child.take())
	}
	switch id := b.field.Type.ID(); {
	case id == arrow.BOOL:
		bits := make([]byte, (b.length+7)/8)
		for i, value := range b.data {
			bits[i/8] |= value << (i % 8)
		}
		buffers = append(buffers, memory.NewBufferBytes(bits))
	case id == arrow.MAP:
		pairs := b.field.Type.(*arrow.MapType).Elem()
		children = []arrow.ArrayData{array.NewData(pairs, children[0].Len(), []*memory.Buffer{nil}, children, 0, 0)}
	case children == nil:
		buffers = append(buffers, memory.NewBufferBytes(b.data))
	}
	data := array.NewData(b.field.Type, b.length, buffers, children, len(b.nulls), 0)
	// The next batch is probably like this one.
	b.length, b.nulls, b.data = 0, make([]int, 0, len(b.nulls)), make([]byte, 0, len(b.data)+len(b.data)/8)
	return data
}
