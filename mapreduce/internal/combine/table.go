// Package combine folds the values of equal keys as a map emits them, so that
// a frequent key is encoded and sorted once.
package combine

import (
	"bytes"
	"hash/maphash"
	"math/bits"
	"unsafe"

	"github.com/gfskit/gfskit/internal/ram"
)

// A Table maps keys to values that hold no memory of their own. Unlike a Go
// map it allocates nothing per key, knows its size, and looks keys up in
// batches, so that their cache misses overlap.
type Table[V any] struct {
	combine     func(a, b V) V
	yield       func(key []byte, value V)
	budgetBytes int64
	seed        maphash.Seed
	secrets     [3]uint64

	// In order of arrival, which puts the frequent keys together. The first is unused.
	entries  []entry[V]
	longKeys []byte
	// Open addressing; a power of two, at most half full. A slot is zero, or has an
	// entry's number in the bits that choose a slot, and the rest of its hash above them.
	index []uint32

	batch     []entry[V] // added, but not yet looked up
	hashes    [maxBatch]uint32
	batchKeys []byte // the long ones
	warmed    uint64 // keeps the compiler from dropping the loads of warm
}

type entry[V any] struct {
	key   packed
	value V
}

const (
	maxBatch      = 128
	maxBatchBytes = 64 << 10
	// maxBudget keeps the number of slots within 32 bits.
	maxBudget = 1 << 32
)

// NewTable returns a table that drains itself into yield rather than pass budgetBytes.
// The key is valid only during that call.
func NewTable[V any](budgetBytes int64, combine func(a, b V) V, yield func(key []byte, value V)) *Table[V] {
	t := &Table[V]{combine: combine, yield: yield, budgetBytes: min(budgetBytes, maxBudget), seed: maphash.MakeSeed()}
	for i := range t.secrets {
		t.secrets[i] = maphash.Comparable(t.seed, i) | 1
	}
	t.batch = make([]entry[V], 0, min(maxBatch, maxBatchBytes/t.entryBytes()+1))
	t.entries = make([]entry[V], 1)
	t.resize(3 * cap(t.batch))
	return t
}

// Add folds value into the key's, by the next Drain at the latest.
func (t *Table[V]) Add(key []byte, value V) {
	var p packed
	if len(key) <= maxShort {
		p = packShort(key)
	} else {
		p = packLong(uint32(maphash.Bytes(t.seed, key)), len(key), len(t.batchKeys))
		t.batchKeys = append(t.batchKeys, key...)
	}
	n := len(t.batch)
	t.batch = t.batch[:n+1]
	t.batch[n] = entry[V]{p, value}
	if n+1 == cap(t.batch) || len(t.batchKeys) >= maxBatchBytes {
		t.foldBatch()
	}
}

// Drain yields every key and its value, in order of arrival, and empties the table.
func (t *Table[V]) Drain() {
	t.foldBatch()
	t.yieldAll()
}

func (t *Table[V]) yieldAll() {
	var buf [16]byte
	for _, e := range t.entries[1:] {
		if e.key.isLong() {
			t.yield(e.key.long(t.longKeys), e.value)
		} else {
			t.yield(e.key.short(&buf), e.value)
		}
	}
	clear(t.index)
	t.entries, t.longKeys = t.entries[:1], t.longKeys[:0]
}

func (t *Table[V]) foldBatch() {
	t.makeRoom()
	t.warm()
	index, mask := t.index, uint32(len(t.index)-1)
	for n := range t.batch {
		added, hash := &t.batch[n], t.hashes[n]
		for i := hash & mask; ; i = (i + 1) & mask {
			slot := index[i]
			if slot == 0 {
				index[i] = hash&^mask | uint32(len(t.entries))
				t.insert(*added)
				break
			}
			if (slot^hash)&^mask != 0 {
				continue
			}
			e := &t.entries[slot&mask]
			if long := added.key.isLong(); !long && e.key == added.key || long && t.sameLong(e.key, added.key) {
				e.value = t.combine(e.value, added.value)
				break
			}
		}
	}
	t.batch, t.batchKeys = t.batch[:0], t.batchKeys[:0]
}

// warm hashes the batch, and reads what its lookups will. No branch depends on
// what is read, so the processor waits for many cache misses at once.
func (t *Table[V]) warm() {
	hashes, index, entries, mask := t.hashes[:len(t.batch)], t.index, t.entries, uint32(len(t.index)-1)
	for n := range hashes {
		hashes[n] = t.batch[n].key.hash(&t.secrets)
	}
	var sum uint64
	for _, hash := range hashes {
		sum += uint64(index[hash&mask])
	}
	for _, hash := range hashes {
		key := &entries[index[hash&mask]&mask].key
		sum += key.low + key.high // they may lie in two cache lines
	}
	t.warmed = sum
}

// sameLong compares a key of the table with a long one of the batch.
func (t *Table[V]) sameLong(held, added packed) bool {
	return held.low == added.low && held.isLong() && bytes.Equal(held.long(t.longKeys), added.long(t.batchKeys))
}

func (t *Table[V]) insert(e entry[V]) {
	if e.key.isLong() {
		key := e.key.long(t.batchKeys)
		e.key.high = longKey | uint64(len(t.longKeys))
		t.longKeys = append(t.longKeys, key...)
	}
	t.entries = append(t.entries, e)
}

// makeRoom provides for a batch of keys that are all new.
func (t *Table[V]) makeRoom() {
	room, keyBytes := cap(t.entries), int64(len(t.longKeys)+len(t.batchKeys))
	if len(t.entries)+len(t.batch) > room {
		// The table never shrinks, so it leaves long keys their share.
		room, keyBytes = 2*room, max(keyBytes, t.budgetBytes/8)
	}
	switch {
	case int64(room)*t.entryBytes()+4*int64(slotsFor(room))+keyBytes > t.budgetBytes:
		t.yieldAll()
	case room > cap(t.entries):
		t.resize(room)
	}
}

func (t *Table[V]) resize(room int) {
	t.entries = append(ram.MakeHuge[entry[V]](room)[:0], t.entries...)
	t.index = ram.MakeHuge[uint32](slotsFor(room))
	mask := uint32(len(t.index) - 1)
	for n := 1; n < len(t.entries); n++ {
		hash := t.entries[n].key.hash(&t.secrets)
		i := hash & mask
		for t.index[i] != 0 {
			i = (i + 1) & mask
		}
		t.index[i] = hash&^mask | uint32(n)
	}
}

func slotsFor(entries int) int { return 2 << bits.Len(uint(entries-1)) }

func (t *Table[V]) entryBytes() int64 { return int64(unsafe.Sizeof(entry[V]{})) }
