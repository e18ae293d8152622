package arrowipc

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// loader builds arrays from a record, each only once it has been checked. Arrow's
// reader allocates what a length claims, and looks at no offset but a string's last.
type loader struct {
	mem          memory.Allocator // nil to point into the record instead of copying
	ids          []int64          // of the dictionaries that are still to be loaded
	dictionaries map[int64]*contents
	held         []interface{ Release() }
}

// release drops the loader's own references, on success and failure alike.
func (l *loader) release() {
	for _, h := range l.held {
		h.Release()
	}
}

// parts is an array before Arrow has seen it.
type parts struct {
	n, nulls   int64
	buffers    [][]byte // the first is the validity bitmap, even for a type that has none
	children   []arrow.ArrayData
	dictionary *array.Data
}

// columns loads all that c holds.
func (l *loader) columns(c *contents, fields []arrow.Field) ([]arrow.ArrayData, error) {
	columns, err := l.arrays(c, fields, c.rows)
	if err == nil && len(c.nodes)+len(c.buffers) > 0 {
		err = errors.New("it has more arrays or buffers than its schema")
	}
	return columns, err
}

const anyLength = -1

func (l *loader) arrays(c *contents, fields []arrow.Field, length int64) ([]arrow.ArrayData, error) {
	arrays := make([]arrow.ArrayData, len(fields))
	for i, f := range fields {
		p, err := l.parts(c, f.Type)
		if err == nil && length != anyLength && p.n != length {
			err = fmt.Errorf("it has %d values, and needs %d", p.n, length)
		}
		if err != nil {
			return nil, fmt.Errorf("field %q: %w", f.Name, err)
		}
		arrays[i] = l.build(f.Type, p)
	}
	return arrays, nil
}

func (l *loader) build(t arrow.DataType, p *parts) *array.Data {
	buffers := make([]*memory.Buffer, len(p.buffers))
	for i, content := range p.buffers {
		switch {
		case i == 0 && len(content) == 0: // Arrow wants nil for no bitmap
		case l.mem == nil || len(content) == 0:
			buffers[i] = memory.NewBufferBytes(content)
		default:
			buffers[i] = memory.NewResizableBuffer(l.mem)
			l.held = append(l.held, buffers[i])
			buffers[i].Resize(len(content))
			copy(buffers[i].Bytes(), content)
		}
	}
	data := array.NewData(t, int(p.n), buffers, p.children, int(p.nulls), 0)
	data.SetDictionary(p.dictionary)
	l.held = append(l.held, data)
	return data
}

// take adds the next buffer to p, and returns it.
func (p *parts) take(c *contents, size int64) ([]byte, error) {
	buffer, err := c.nextBuffer(size)
	p.buffers = append(p.buffers, buffer)
	return buffer, err
}

func (l *loader) parts(c *contents, t arrow.DataType) (p *parts, err error) {
	p = &parts{}
	if p.n, p.nulls, err = c.nextNode(); err != nil {
		return nil, err
	}
	kind, width := layoutOf(t)
	if !kind.hasValidity() {
		p.buffers, p.nulls = [][]byte{nil}, 0
	} else if err := p.takeValidity(c); err != nil {
		return nil, err
	}
	switch kind {
	case layoutNull:
		p.nulls = p.n
	case layoutBits:
		_, err = p.take(c, bitmapBytes(p.n))
	case layoutFixed:
		_, err = p.take(c, p.n*width)
	case layoutDictionary:
		err = l.dictionary(c, p, t.(*arrow.DictionaryType), width)
	case layoutBytes:
		var end int64
		if end, err = p.takeOffsets(c, width); err == nil {
			_, err = p.take(c, end)
		}
	case layoutList:
		err = l.list(c, p, storage(t), width)
	case layoutFixedList, layoutStruct:
		p.children, err = l.arrays(c, innerFields(t), p.n*width)
	default:
		err = l.union(c, p, storage(t).(arrow.UnionType))
	}
	return p, err
}

func (p *parts) takeValidity(c *contents) error {
	if p.nulls == 0 {
		_, err := p.take(c, 0)
		return err
	}
	bitmap, err := p.take(c, bitmapBytes(p.n))
	if err == nil && countNulls(bitmap, p.n) != p.nulls {
		err = errors.New("its count of nulls is not that of its bitmap")
	}
	return err
}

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

// takeOffsets returns the last offset, which is the greatest.
func (p *parts) takeOffsets(c *contents, width int64) (end int64, err error) {
	if p.n == 0 { // writers may leave out the only offset
		_, err := c.nextBuffer(0)
		p.buffers = append(p.buffers, make([]byte, width))
		return 0, err
	}
	offsets, err := p.take(c, (p.n+1)*width)
	if err != nil {
		return 0, err
	}
	for i := range p.n + 1 {
		offset := integer(offsets, width, i)
		if offset < end {
			return 0, errors.New("its offsets go backwards")
		}
		end = offset
	}
	return end, nil
}

func (l *loader) list(c *contents, p *parts, t arrow.DataType, width int64) error {
	end, err := p.takeOffsets(c, width)
	if err != nil {
		return err
	}
	if p.children, err = l.arrays(c, innerFields(t), anyLength); err != nil {
		return err
	}
	values := p.children[0]
	if end > int64(values.Len()) {
		return errors.New("its offsets point past its values")
	}
	if t.ID() == arrow.MAP && values.NullN()+values.Children()[0].NullN() > 0 {
		return errors.New("it has a null key")
	}
	return nil
}

func (l *loader) dictionary(c *contents, p *parts, t *arrow.DictionaryType, width int64) error {
	indices, err := p.take(c, p.n*width)
	if err != nil {
		return err
	}
	if len(l.ids) == 0 || l.dictionaries[l.ids[0]] == nil {
		return errors.New("it has no dictionary of its own")
	}
	source := l.dictionaries[l.ids[0]]
	delete(l.dictionaries, l.ids[0])
	l.ids = l.ids[1:]
	values, err := l.columns(source, []arrow.Field{{Name: "dictionary", Type: t.ValueType}})
	if err != nil {
		return err
	}
	p.dictionary = values[0].(*array.Data)
	mask := int64(-1)
	if arrow.IsUnsignedInteger(t.IndexType.ID()) {
		mask = 1<<(8*width) - 1
	}
	for i := range p.n {
		if index := integer(indices, width, i) & mask; (index < 0 || index >= source.rows) && !isNull(p.buffers[0], i) {
			return errors.New("an index points outside its dictionary")
		}
	}
	return nil
}

func (l *loader) union(c *contents, p *parts, t arrow.UnionType) error {
	codes, err := p.take(c, p.n)
	if err != nil {
		return err
	}
	var offsets []byte
	length := p.n
	if t.Mode() == arrow.DenseMode {
		length = anyLength
		if offsets, err = p.take(c, p.n*4); err != nil {
			return err
		}
	}
	if p.children, err = l.arrays(c, t.Fields(), length); err != nil {
		return err
	}
	members := t.ChildIDs()
	for i, code := range codes {
		if int(code) >= len(members) || members[code] == arrow.InvalidUnionChildID {
			return errors.New("a type code names no member of its union")
		}
		if t.Mode() == arrow.DenseMode {
			if at := integer(offsets, 4, int64(i)); at < 0 || at >= int64(p.children[members[code]].Len()) {
				return errors.New("its offsets point past its values")
			}
		}
	}
	return nil
}
