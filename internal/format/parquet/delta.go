package parquet

import "encoding/binary"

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
	d.rest.packed(&d.packed, d.perMini, width)
	d.leftInMini = d.perMini
}

func (d *delta) next() uint64 {
	if d.left == 0 {
		endsEarly()
	}
	d.left--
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

// maxScanned bounds the work on a page of a few bytes that claims billions of lengths.
const maxScanned = 1 << 24

// most returns a bound on the first n lengths, which is at most limit. It does not move d.
func (d *delta) most(n, limit int) (most int) {
	n = min(n, d.left)
	if n > maxScanned {
		return limit
	}
	ahead := *d
	for range n {
		most = max(most, ahead.length())
	}
	return min(most, limit)
}

func deltaIntegers(data cursor) decoder {
	numbers := data.takeDelta()
	return decoder{read: func(to *values, n int) {
		out := extend(&to.data, n*to.width)
		for i := range n {
			if to.width == 8 {
				binary.LittleEndian.PutUint64(out[8*i:], numbers.next())
			} else {
				binary.LittleEndian.PutUint32(out[4*i:], uint32(numbers.next()))
			}
		}
	}}
}

func deltaLengthArrays(data cursor, entries int) decoder {
	lengths := data.takeDelta()
	return decoder{longest: lengths.most(entries, len(data)), read: func(to *values, n int) {
		for range n {
			to.add(data.take(lengths.length()))
		}
	}}
}

func deltaArrays(data cursor, entries int) decoder {
	prefixes := data.takeDelta()
	suffixes := data.takeDelta()
	longest := min(prefixes.most(entries, len(data))+suffixes.most(entries, len(data)), len(data))
	var value []byte
	return decoder{longest: longest, read: func(to *values, n int) {
		for range n {
			shared := prefixes.length()
			if uint(shared) > uint(len(value)) {
				damaged("a value shares more than the one before it has")
			}
			value = append(value[:shared], data.take(suffixes.length())...)
			if to.width > 0 && len(value) != to.width {
				damaged("a value does not have its column's length")
			}
			to.add(value)
		}
	}}
}
