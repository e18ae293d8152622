package arrowipc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

// The layouts in this file are turned into plain ones as they are loaded, so that
// programs, and this package's writer, meet only those. A few bytes of them can
// stand for a great many, so all that they grow to is taken from the batch's room.

// A view is a length and then the value, if that fits. Otherwise the length is
// followed by the value's first four bytes, the number of a buffer, and an offset in it.
const viewBytes, inlineBytes = 16, 12

// views makes strings or binaries.
func (l *loader) views(c *contents, p *parts) error {
	views, err := c.nextBuffer(p.n * viewBytes)
	if err != nil {
		return err
	}
	buffers, err := c.nextViewBuffers()
	if err != nil {
		return err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if l.schema.bigEndian {
		order = binary.BigEndian
	}
	var size int64
	for i := range p.n {
		if !p.isNull(i) {
			size += int64(order.Uint32(views[i*viewBytes:]))
		}
	}
	if err := l.spend(size); err != nil { // which also keeps the offsets within 32 bits
		return err
	}
	offsets, values := make([]byte, 4, 4*(p.n+1)), make([]byte, 0, size)
	for i := range p.n {
		view := views[i*viewBytes:]
		n, buffer, at := int64(order.Uint32(view)), int64(order.Uint32(view[8:])), int64(order.Uint32(view[12:]))
		switch {
		case p.isNull(i):
		case n <= inlineBytes:
			values = append(values, view[4:4+n]...)
		case buffer >= int64(len(buffers)) || at+n > int64(len(buffers[buffer])):
			return errors.New("a view points outside its buffers")
		default:
			values = append(values, buffers[buffer][at:at+n]...)
		}
		offsets = appendOffset(offsets, 4, int64(len(values)))
	}
	p.buffers = append(p.buffers, offsets, values)
	return nil
}

// listViews makes lists. A list view has a start and a size, in any order and with any overlap.
func (l *loader) listViews(c *contents, p *parts, column *column) error {
	width := column.width
	starts, err := l.numbers(c, p.n*width, width)
	if err != nil {
		return err
	}
	sizes, err := l.numbers(c, p.n*width, width)
	if err != nil {
		return err
	}
	children, err := l.arrays(c, column.children, anyLength)
	if err != nil {
		return err
	}
	stored, elements := children[0], newBuilder(children[0].DataType())
	offsets := make([]byte, width, width*(p.n+1))
	for i := range p.n {
		start, size := integer(starts, width, i), integer(sizes, width, i)
		switch {
		case p.isNull(i) || size == 0:
		case start < 0 || size < 0 || size > int64(stored.Len())-start:
			err = errPastValues
		default:
			err = l.spend(elements.add(stored, start, size))
		}
		if err != nil {
			return err
		}
		offsets = appendOffset(offsets, width, elements.n)
	}
	p.buffers, p.children = append(p.buffers, offsets), append(p.children, elements.data())
	return nil
}

// runs repeats each value up to the end of its run.
func (l *loader) runs(c *contents, p *parts, column *column) error {
	children, err := l.arrays(c, column.children, anyLength)
	if err != nil {
		return err
	}
	ends, values := children[0], children[1]
	switch {
	case ends.NullN() > 0 || ends.Len() > values.Len():
		return errors.New("a run lacks its end or its value")
	case p.n > l.room: // each row costs a byte or more
		return errTooLarge
	}
	rows, last := newBuilder(values.DataType()), int64(0)
	for run := range int64(ends.Len()) {
		end := integer(buffer(ends, 1), column.children[0].width, run)
		if end <= last {
			return errors.New("its runs go backwards")
		}
		last = end
		for rows.n < min(end, p.n) {
			if err := l.spend(rows.add(values, run, 1)); err != nil {
				return err
			}
		}
	}
	if rows.n < p.n {
		return errors.New("its runs end before its rows do")
	}
	*p = *rows.parts()
	return nil
}

// widen makes decimals of numbers for which Arrow v15 has no array of their own width.
func (l *loader) widen(c *contents, p *parts, column *column) error {
	narrow, err := l.numbers(c, p.n*column.width, column.width)
	if err != nil {
		return err
	}
	_, width := layoutOf(column.Type)
	if err := l.spend(p.n * width); err != nil {
		return err
	}
	zeros, ones := make([]byte, width-column.width), bytes.Repeat([]byte{0xFF}, int(width-column.width))
	wide := make([]byte, 0, p.n*width)
	for value := range slices.Chunk(narrow, int(column.width)) {
		sign := zeros
		if column.layout == layoutNarrowSigned && value[len(value)-1] >= 0x80 {
			sign = ones
		}
		wide = append(append(wide, value...), sign...)
	}
	p.buffers = append(p.buffers, wide)
	return nil
}
