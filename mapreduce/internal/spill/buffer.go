package spill

import (
	"encoding/binary"
)

const (
	slabSize = 256 << 10
	// entryCost is an entry and its twin during the sort, with room for the slice to grow.
	entryCost = 40
	// warmRecords are fetched from memory together.
	warmRecords = 32
	cacheLine   = 64
)

// A buffer holds records in memory. Once sorted, it is an Iterator over them.
type buffer struct {
	slabs   [][]byte // in slabs, so that growing never copies them
	entries []entry
	size    int64
	next    int
	warmed  byte // keeps the compiler from dropping the loads of warm
}

type entry struct {
	digits       uint64 // the part of the key that is being sorted by
	slab, offset uint32 // together they give the order of arrival
}

func (b *buffer) add(key, value []byte) {
	need := len(key) + len(value) + 2*binary.MaxVarintLen32
	last := len(b.slabs) - 1
	if last < 0 || cap(b.slabs[last])-len(b.slabs[last]) < need {
		b.slabs = append(b.slabs, make([]byte, 0, max(need, slabSize)))
		last++
		b.size += int64(cap(b.slabs[last]))
	}
	b.entries = append(b.entries, entry{slab: uint32(last), offset: uint32(len(b.slabs[last]))})
	b.slabs[last] = appendRecord(b.slabs[last], key, value)
	b.size += entryCost
}

func (b *buffer) record(e entry) (key, value []byte) {
	key, value, _ = cutRecord(b.slabs[e.slab][e.offset:])
	return key, value
}

// warm reads the starts of the first few records. They lie all over the memory, and
// since no branch depends on what is read, the processor waits for all of them at once.
func (b *buffer) warm(entries []entry) {
	var sum byte
	for _, e := range entries[:min(len(entries), warmRecords)] {
		record := b.slabs[e.slab][e.offset:]
		sum += record[0] + record[min(cacheLine, len(record)-1)]
	}
	b.warmed = sum
}

func (b *buffer) Next() bool {
	if b.next%warmRecords == 0 && b.next < len(b.entries) {
		b.warm(b.entries[b.next:])
	}
	b.next++
	return b.next <= len(b.entries)
}

func (b *buffer) Record() (key, value []byte) { return b.record(b.entries[b.next-1]) }
func (b *buffer) Err() error                  { return nil }
