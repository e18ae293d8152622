package parquet

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// maxDictionaryBytes is the limit that other writers have too. A reader holds the dictionary of every column.
const maxDictionaryBytes = 1 << 20

// A dictionaryWriter numbers the distinct values of a chunk.
type dictionaryWriter struct {
	plain  []byte
	count  int
	closed bool // the chunk's further pages are plain

	// A hash table with open addressing, at most half full.
	slots []dictionarySlot
}

type dictionarySlot struct {
	hash   uint32
	number uint32 // the value's index and 1, or zero in a free slot
	end    uint32 // of the value in plain
	size   uint32
}

func (d *dictionaryWriter) memory() int { return cap(d.plain) + 16*len(d.slots) }

// indexWidth is the bits that an index takes. Not every reader takes zero.
func (d *dictionaryWriter) indexWidth() int { return bits.Len(uint(max(d.count, 2) - 1)) }

// add appends the index of each value of a page. If it reports false, the dictionary has
// its former values and is closed: it would pass a limit, or it does not pay on the first page.
func (d *dictionaryWriter) add(indexes []uint32, page []byte, width, room int) ([]uint32, bool) {
	formerBytes, formerCount := len(d.plain), d.count
	fits := true
	for value := range eachPlain(page, width) {
		if 2*d.count >= len(d.slots) {
			d.grow()
		}
		hash := hashValue(value)
		slot := d.find(hash, value)
		if slot.number == 0 {
			fits = len(d.plain)+len(value) <= maxDictionaryBytes && d.memory()+len(value) <= room
			if !fits {
				break
			}
			d.insert(slot, hash, value, width)
		}
		indexes = append(indexes, slot.number-1)
	}
	pays := formerCount > 0 || len(d.plain)+len(indexes)*d.indexWidth()/8 < len(page)
	if !fits || !pays {
		*d = dictionaryWriter{plain: append([]byte(nil), d.plain[:formerBytes]...), count: formerCount, closed: true}
	}
	return indexes, !d.closed
}

func hashValue(value []byte) uint32 {
	const golden = 0x9e3779b97f4a7c15
	switch len(value) {
	case 4:
		return uint32(uint64(binary.LittleEndian.Uint32(value)) * golden >> 32)
	case 8:
		high, low := bits.Mul64(binary.LittleEndian.Uint64(value), golden)
		return uint32(high ^ low>>32)
	}
	return uint32(xxhash.Sum64(value))
}

// find returns the value's slot, or the free one where it belongs.
func (d *dictionaryWriter) find(hash uint32, value []byte) *dictionarySlot {
	for at := hash; ; at++ {
		slot := &d.slots[at&uint32(len(d.slots)-1)]
		if slot.number == 0 || slot.hash == hash && bytes.Equal(d.plain[slot.end-slot.size:slot.end], value) {
			return slot
		}
	}
}

func (d *dictionaryWriter) insert(slot *dictionarySlot, hash uint32, value []byte, width int) {
	if width == 0 {
		d.plain = appendWithLength(d.plain, value)
	} else {
		d.plain = append(d.plain, value...)
	}
	d.count++
	*slot = dictionarySlot{hash, uint32(d.count), uint32(len(d.plain)), uint32(len(value))}
}

func (d *dictionaryWriter) grow() {
	former := d.slots
	d.slots = make([]dictionarySlot, max(8, 2*len(former)))
	for _, slot := range former {
		if slot.number != 0 {
			*d.find(slot.hash, d.plain[slot.end-slot.size:slot.end]) = slot
		}
	}
}
