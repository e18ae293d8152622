package parquet

import "encoding/binary"

// A bitReader reads values of up to 64 bits, the lowest bit first.
type bitReader struct {
	data           []byte // may go on past end, which lets whole words be loaded
	at, end, width int    // in bits
}

func (b *bitReader) next() (value uint64) {
	first, shift := b.at/8, b.at%8
	b.at += b.width
	if b.at > b.end {
		endsEarly()
	}
	var word [9]byte
	from := b.data[first:]
	if len(from) < len(word) {
		copy(word[:], from)
		from = word[:]
	}
	return (binary.LittleEndian.Uint64(from)>>shift | uint64(from[8])<<(64-shift)) & (1<<b.width - 1)
}

// unpack fills to with values of up to 32 bits. It takes as many from each word as surely lie in it.
func unpack[T uint8 | uint32](b *bitReader, to []T) {
	if b.at+len(to)*b.width > b.end {
		endsEarly()
	}
	data, at, width := b.data, uint(b.at), uint(b.width)&63
	mask := uint64(1)<<width - 1
	switch {
	case width <= 7:
		for ; len(to) >= 8 && int(at/8)+8 <= len(data); to, at = to[8:], at+8*width {
			word := binary.LittleEndian.Uint64(data[at/8:]) >> (at % 8)
			unpackFour((*[4]T)(to), word, width, mask)
			unpackFour((*[4]T)(to[4:]), word>>(4*width&63), width, mask)
		}
	case width <= 14:
		for ; len(to) >= 4 && int(at/8)+8 <= len(data); to, at = to[4:], at+4*width {
			unpackFour((*[4]T)(to), binary.LittleEndian.Uint64(data[at/8:])>>(at%8), width, mask)
		}
	default:
		for ; len(to) >= 1 && int(at/8)+8 <= len(data); to, at = to[1:], at+width {
			to[0] = T(binary.LittleEndian.Uint64(data[at/8:]) >> (at % 8) & mask)
		}
	}
	b.at = int(at)
	for i := range to {
		to[i] = T(b.next())
	}
}

func unpackFour[T uint8 | uint32](to *[4]T, word uint64, width uint, mask uint64) {
	width &= 63 // tells the compiler that the shifts need no check
	to[0] = T(word & mask)
	word >>= width
	to[1] = T(word & mask)
	word >>= width
	to[2] = T(word & mask)
	to[3] = T(word >> width & mask)
}

// A hybrid reads the encoding of levels and dictionary indexes: runs of one value, and runs of packed ones.
// Its width must fit T.
type hybrid[T uint8 | uint32] struct {
	rest        cursor
	width, left int
	isPacked    bool
	packed      bitReader
	repeated    T
}

func (h *hybrid[T]) read(to []T) {
	for len(to) > 0 {
		if h.left == 0 {
			h.nextRun()
		}
		n := min(len(to), h.left)
		if h.isPacked {
			unpack(&h.packed, to[:n])
		} else {
			fill(to[:n], h.repeated)
		}
		to, h.left = to[n:], h.left-n
	}
}

func (h *hybrid[T]) nextRun() {
	header := h.rest.count()
	h.left, h.isPacked = header/2, header%2 == 1
	if h.isPacked {
		h.left *= 8
		h.rest.packed(&h.packed, h.left, h.width)
		return
	}
	h.repeated = 0
	for i, b := range h.rest.take((h.width + 7) / 8) {
		h.repeated |= T(b) << (8 * i)
	}
}
