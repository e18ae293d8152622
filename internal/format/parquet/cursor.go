package parquet

import (
	"encoding/binary"
	"math"
)

func endsEarly() { damaged("a page ends before its values do") }

// A cursor is the unread rest of a page.
type cursor []byte

func (c *cursor) take(n int) []byte {
	if uint(n) > uint(len(*c)) {
		endsEarly()
	}
	taken := (*c)[:n:n]
	*c = (*c)[n:]
	return taken
}

// sized takes a length of four bytes, and then that much.
func (c *cursor) sized() []byte { return c.take(int(binary.LittleEndian.Uint32(c.take(4)))) }

func (c *cursor) uvarint() uint64 {
	if len(*c) > 0 && (*c)[0] < 0x80 { // as most are
		return uint64(c.take(1)[0])
	}
	value, n := binary.Uvarint(*c)
	if n <= 0 {
		endsEarly()
	}
	*c = (*c)[n:]
	return value
}

func (c *cursor) count() int {
	value := c.uvarint()
	if value > math.MaxUint32 {
		damaged("a page has a count that is too large")
	}
	return int(value)
}

func (c *cursor) zigzag() uint64 {
	value := c.uvarint()
	return value>>1 ^ -(value & 1)
}

// packed takes n values of width bits. Writers may leave out the padding at the end of a page.
func (c *cursor) packed(into *bitReader, n, width int) {
	size := min((n*width+7)/8, len(*c))
	into.data, into.at, into.end, into.width = *c, 0, 8*size, width
	*c = (*c)[size:]
}
