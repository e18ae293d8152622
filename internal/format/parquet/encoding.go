package parquet

import (
	"encoding/binary"
	"math"
)

// A cursor is the unread rest of a page.
type cursor []byte

func (c *cursor) take(n int) []byte {
	if uint(n) > uint(len(*c)) {
		damaged("a page ends before its values do")
	}
	taken := (*c)[:n:n]
	*c = (*c)[n:]
	return taken
}

// sized takes a length of four bytes, and then that much.
func (c *cursor) sized() []byte { return c.take(int(binary.LittleEndian.Uint32(c.take(4)))) }

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(*c)
	if n <= 0 {
		damaged("a page ends before its values do")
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
func (c *cursor) packed(n, width int) bitReader {
	return bitReader{data: c.take(min((n*width+7)/8, len(*c))), width: width}
}

// A bitReader reads values of up to 64 bits, the lowest bit first.
type bitReader struct {
	data      []byte
	at, width int // in bits
}

func (b *bitReader) next() (value uint64) {
	first, shift := b.at/8, b.at%8
	if b.at += b.width; b.at > 8*len(b.data) {
		damaged("a page ends before its values do")
	}
	var word [9]byte
	from := b.data[first:]
	if len(from) < len(word) {
		copy(word[:], from)
		from = word[:]
	}
	return (binary.LittleEndian.Uint64(from)>>shift | uint64(from[8])<<(64-shift)) & (1<<b.width - 1)
}

// A hybrid reads the encoding of levels and dictionary indexes: runs of one value, and runs of packed ones.
type hybrid struct {
	rest        cursor
	width, left int
	isPacked    bool
	packed      bitReader
	repeated    int
}

func (h *hybrid) next() int {
	for h.left == 0 {
		header := h.rest.count()
		if h.left, h.isPacked = header/2, header%2 == 1; h.isPacked {
			h.left *= 8
			h.packed = h.rest.packed(h.left, h.width)
		} else {
			var word [4]byte
			copy(word[:], h.rest.take((h.width+7)/8))
			h.repeated = int(binary.LittleEndian.Uint32(word[:]))
		}
	}
	if h.left--; h.isPacked {
		return int(h.packed.next())
	}
	return h.repeated
}

// A delta reads DELTA_BINARY_PACKED. Its sums wrap around, as the writer's differences did.
type delta struct {
	rest                cursor
	miniblocks, perMini int
	left, leftInMini    int
	started             bool
	value, least        uint64
	widths              cursor
	packed              bitReader
}

// takeDelta moves c past the values, to what follows them.
func (c *cursor) takeDelta() *delta {
	perBlock := c.count()
	d := &delta{miniblocks: c.count(), left: c.count(), value: c.zigzag()}
	if d.miniblocks == 0 || perBlock == 0 || perBlock%(8*d.miniblocks) != 0 {
		damaged("a page's deltas have an invalid header")
	}
	d.perMini, d.rest = perBlock/d.miniblocks, *c
	skipper := *d
	for left := d.left - 1; left > 0; left -= d.perMini {
		skipper.nextMiniblock()
	}
	*c = skipper.rest
	return d
}

func (d *delta) nextMiniblock() {
	if len(d.widths) == 0 {
		d.least = d.rest.zigzag()
		d.widths = d.rest.take(d.miniblocks)
	}
	width := int(d.widths.take(1)[0])
	if width > 64 {
		damaged("a page's deltas are wider than 64 bits")
	}
	d.packed, d.leftInMini = d.rest.packed(d.perMini, width), d.perMini
}

func (d *delta) next() uint64 {
	if d.left--; d.left < 0 {
		damaged("a page ends before its values do")
	}
	if d.started {
		if d.leftInMini == 0 {
			d.nextMiniblock()
		}
		d.leftInMini--
		d.value += d.least + d.packed.next()
	}
	d.started = true
	return d.value
}

func (d *delta) length() int { return int(int32(d.next())) }

// A decoder returns a page's next value as PLAIN has it, but a bool as a byte,
// and a byte array without its length. The bytes are valid until the next call.
type decoder func() []byte

// plainValues takes a width of zero for byte arrays.
func plainValues(data cursor, width int) decoder {
	if width == 0 {
		return data.sized
	}
	return func() []byte { return data.take(width) }
}

func bools(next func() int) decoder {
	value := make([]byte, 1)
	return func() []byte {
		value[0] = byte(next())
		return value
	}
}

func dictionaryValues(data cursor, dictionary [][]byte) decoder {
	var indexes hybrid
	if len(data) > 0 { // a page of nulls may have nothing
		indexes = hybrid{width: int(data[0]), rest: data[1:]}
	}
	if indexes.width > 32 {
		damaged("a page's indexes are wider than 32 bits")
	}
	return func() []byte {
		i := indexes.next()
		if i >= len(dictionary) {
			damaged("a page has an index that is not in its dictionary")
		}
		return dictionary[i]
	}
}

func deltaIntegers(data cursor, width int) decoder {
	values, word := data.takeDelta(), make([]byte, 8)
	return func() []byte {
		binary.LittleEndian.PutUint64(word, values.next())
		return word[:width]
	}
}

func deltaLengthArrays(data cursor) decoder {
	lengths := data.takeDelta()
	return func() []byte { return data.take(lengths.length()) }
}

func deltaArrays(data cursor) decoder {
	prefixes := data.takeDelta()
	suffix := deltaLengthArrays(data)
	var value []byte
	return func() []byte {
		shared := prefixes.length()
		if uint(shared) > uint(len(value)) {
			damaged("a value shares more than the one before it has")
		}
		value = append(value[:shared], suffix()...)
		return value
	}
}

func splitStreams(data cursor, width int) decoder {
	if len(data)%width != 0 {
		damaged("a page's byte streams differ in length")
	}
	count, at, value := len(data)/width, 0, make([]byte, min(width, len(data)))
	return func() []byte {
		if at == count {
			damaged("a page ends before its values do")
		}
		for i := range value {
			value[i] = data[i*count+at]
		}
		at++
		return value
	}
}
