package spill

import (
	"encoding/binary"
	"sync"
)

const (
	slabSize = 256 << 10
	// entryCost is an entry and its twin during the sort.
	entryCost = 32
	// warmRecords are fetched from memory together.
	warmRecords = 32
	cacheLine   = 64
)

// slabPool spares each spill and task the faulting in and clearing of new memory.
var slabPool = sync.Pool{New: func() any { return new([slabSize]byte) }}

// A buffer holds records in memory. Once sorted, it is an Iterator over them.
type buffer struct {
	slabs   [][]byte // in slabs, so that growing never copies them
	records int
	shared  []byte // what all the keys begin with
	size    int64

	entries []entry // made by sort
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
		b.slabs = append(b.slabs, newSlab(need))
		last++
		b.size += int64(cap(b.slabs[last]))
	}
	b.slabs[last] = appendRecord(b.slabs[last], key, value)
	if b.records == 0 {
		b.shared, _ = b.record(entry{})
	}
	b.shared = b.shared[:sharedLength(b.shared, key)]
	b.records++
	b.size += entryCost
}

func newSlab(need int) []byte {
	if need > slabSize {
		return make([]byte, 0, need)
	}
	return slabPool.Get().(*[slabSize]byte)[:0]
}

// reset empties the buffer. Its records must no longer be in use.
func (b *buffer) reset() {
	for _, slab := range b.slabs {
		if cap(slab) == slabSize {
			slabPool.Put((*[slabSize]byte)(slab[:slabSize]))
		}
	}
	*b = buffer{}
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
		sum += record[0] + record[min(cacheLine, len(record)-1)] + record[min(2*cacheLine, len(record)-1)]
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
