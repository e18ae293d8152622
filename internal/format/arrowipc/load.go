package arrowipc

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// A loader builds the arrays of one batch, each only once it has been checked.
type loader struct {
	*decoder
	mem   memory.Allocator // nil to point into the message instead of copying
	spent int64            // of the decoder's room
	held  []interface{ Release() }
}

// release drops the loader's own references, on success and failure alike.
func (l *loader) release() {
	for _, h := range l.held {
		h.Release()
	}
}

func (l *loader) spend(size int64) error {
	if size > l.room-l.spent {
		return errTooLarge
	}
	l.spent += size
	return nil
}

func (l *loader) batch(m message) (batch arrow.Record, err error) {
	defer catch(&err)
	c, err := readContents(m, l.room, &l.inflater)
	if err != nil {
		return nil, err
	}
	l.spent = c.size
	data, err := l.columns(c, l.schema.columns)
	if err != nil {
		return nil, err
	}
	columns := make([]arrow.Array, len(data))
	for i := range data {
		columns[i] = array.MakeFromData(data[i])
		l.held = append(l.held, columns[i])
	}
	return array.NewRecord(l.schema.Schema, columns, c.rows), nil
}

// parts is an array before Arrow has seen it.
type parts struct {
	n, nulls   int64
	buffers    [][]byte // the first is the validity bitmap, even for a type that has none
	children   []arrow.ArrayData
	dictionary *array.Data
}

func (p *parts) isNull(i int64) bool { return isNull(p.buffers[0], i) }

// columns loads all that c holds.
func (l *loader) columns(c *contents, columns []*column) ([]arrow.ArrayData, error) {
	arrays, err := l.arrays(c, columns, c.rows)
	if err == nil && len(c.nodes)+len(c.buffers) > 0 {
		err = errors.New("it has more arrays or buffers than its schema")
	}
	return arrays, err
}

const anyLength = -1

func (l *loader) arrays(c *contents, columns []*column, length int64) ([]arrow.ArrayData, error) {
	arrays := make([]arrow.ArrayData, len(columns))
	for i, column := range columns {
		p, err := l.parts(c, column, length)
		if err != nil {
			return nil, fmt.Errorf("field %q: %w", column.Name, err)
		}
		arrays[i] = l.build(column.Type, p)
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

func (l *loader) parts(c *contents, column *column, length int64) (p *parts, err error) {
	p = &parts{buffers: [][]byte{nil}}
	if p.n, p.nulls, err = c.nextNode(); err != nil {
		return nil, err
	}
	if length != anyLength && p.n != length {
		return nil, fmt.Errorf("it has %d values, and needs %d", p.n, length)
	}
	if err := p.takeValidity(c, column.layout); err != nil {
		return nil, err
	}
	switch width := column.width; column.layout {
	case layoutNull:
	case layoutBits:
		_, err = l.take(c, p, bitmapBytes(p.n), 1)
	case layoutFixed:
		_, err = l.take(c, p, p.n*width, numbersIn(column.Type, width)...)
	case layoutDictionary:
		err = l.indices(c, p, column)
	case layoutBytes:
		err = l.bytes(c, p, width)
	case layoutList:
		err = l.list(c, p, column)
	case layoutFixedList, layoutStruct:
		p.children, err = l.arrays(c, column.children, p.n*width)
	case layoutSparseUnion, layoutDenseUnion:
		err = l.union(c, p, column)
	case layoutViews:
		err = l.views(c, p)
	case layoutListViews:
		err = l.listViews(c, p, column)
	case layoutRuns:
		err = l.runs(c, p, column)
	case layoutNarrowSigned, layoutNarrowUnsigned:
		err = l.widen(c, p, column)
	}
	return p, err
}

func (p *parts) takeValidity(c *contents, kind layout) (err error) {
	switch {
	case kind == layoutNull:
		p.nulls = p.n
	case !kind.hasValidity() && c.version == formatV5:
		p.nulls = 0
	case p.nulls == 0:
		_, err = c.nextBuffer(0)
	case !kind.hasValidity():
		err = errors.New("it has nulls of its own, which a union could have only before Arrow 1.0")
	default:
		p.buffers[0], err = c.nextBuffer(bitmapBytes(p.n))
		if err == nil && countNulls(p.buffers[0], p.n) != p.nulls {
			err = errors.New("its count of nulls is not that of its bitmap")
		}
	}
	return err
}

// numbers returns size bytes of the next buffer, as little-endian numbers of those widths in turn.
func (l *loader) numbers(c *contents, size int64, widths ...int64) ([]byte, error) {
	buffer, err := c.nextBuffer(size)
	if l.schema.bigEndian {
		buffer = swapped(buffer, widths...)
	}
	return buffer, err
}

// take also adds the buffer to p.
func (l *loader) take(c *contents, p *parts, size int64, widths ...int64) ([]byte, error) {
	buffer, err := l.numbers(c, size, widths...)
	p.buffers = append(p.buffers, buffer)
	return buffer, err
}

// offsets returns the last offset, which is the greatest.
func (l *loader) offsets(c *contents, p *parts, width int64) (end int64, err error) {
	if p.n == 0 { // writers may leave out the only offset
		_, err := c.nextBuffer(0)
		p.buffers = append(p.buffers, make([]byte, width))
		return 0, err
	}
	offsets, err := l.take(c, p, (p.n+1)*width, width)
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

func (l *loader) bytes(c *contents, p *parts, width int64) error {
	end, err := l.offsets(c, p, width)
	if err == nil {
		_, err = l.take(c, p, end, 1)
	}
	return err
}

var errPastValues = errors.New("its offsets point past its values")

func (l *loader) list(c *contents, p *parts, column *column) error {
	end, err := l.offsets(c, p, column.width)
	if err != nil {
		return err
	}
	if p.children, err = l.arrays(c, column.children, anyLength); err != nil {
		return err
	}
	values := p.children[0]
	if end > int64(values.Len()) {
		return errPastValues
	}
	if storage(column.Type).ID() == arrow.MAP && values.NullN()+values.Children()[0].NullN() > 0 {
		return errors.New("it has a null key")
	}
	return nil
}

func (l *loader) indices(c *contents, p *parts, column *column) error {
	width := column.width
	indices, err := l.take(c, p, p.n*width, width)
	if err != nil {
		return err
	}
	if p.dictionary, err = l.dictionaryValues(column.dictionary); err != nil {
		return err
	}
	mask, size := int64(-1), int64(p.dictionary.Len())
	if arrow.IsUnsignedInteger(column.Type.(*arrow.DictionaryType).IndexType.ID()) {
		mask = 1<<(8*width) - 1
	}
	for i := range p.n {
		if index := integer(indices, width, i) & mask; (index < 0 || index >= size) && !p.isNull(i) {
			return errors.New("an index points outside its dictionary")
		}
	}
	return nil
}

func (l *loader) union(c *contents, p *parts, column *column) error {
	codes, err := l.take(c, p, p.n, 1)
	if err != nil {
		return err
	}
	var offsets []byte
	dense, length := column.layout == layoutDenseUnion, p.n
	if dense {
		length = anyLength
		if offsets, err = l.take(c, p, p.n*4, 4); err != nil {
			return err
		}
	}
	if p.children, err = l.arrays(c, column.children, length); err != nil {
		return err
	}
	members := storage(column.Type).(arrow.UnionType).ChildIDs()
	for i, code := range codes {
		if int(code) >= len(members) || members[code] == arrow.InvalidUnionChildID {
			return errors.New("a type code names no member of its union")
		}
		if dense {
			if at := integer(offsets, 4, int64(i)); at < 0 || at >= int64(p.children[members[code]].Len()) {
				return errPastValues
			}
		}
	}
	return nil
}
