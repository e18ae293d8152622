// Package combine folds the values of equal keys as a map emits them, so that
// a frequent key is encoded and sorted once.
package combine

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"unsafe"
)

// A Table maps keys to values that hold no memory of their own. Unlike a Go
// map it updates in one probe, allocates nothing per key, and knows its size.
type Table[V any] struct {
	combine     func(a, b V) V
	budgetBytes int64
	seed        maphash.Seed
	multiplier  uint64

	slots []slot[V] // open addressing; a power of two, at most three quarters full
	used  int
	keys  []byte // each key, in order of arrival
}

type slot[V any] struct {
	head   uint64 // with size, the whole of a key of up to 8 bytes
	size   uint32 // the key's length plus one; zero marks a free slot
	offset uint32 // of the key in keys
	value  V
}

const (
	initialSlots = 1 << 6
	// maxBudget leaves room in a 32-bit offset for the key that exceeds the budget.
	maxBudget = 1 << 30
)

// NewTable returns a table that asks to be drained before it passes budgetBytes.
func NewTable[V any](budgetBytes int64, combine func(a, b V) V) *Table[V] {
	seed := maphash.MakeSeed()
	return &Table[V]{
		combine:     combine,
		budgetBytes: min(budgetBytes, maxBudget),
		seed:        seed,
		multiplier:  maphash.String(seed, "multiplier") | 1,
		slots:       make([]slot[V], initialSlots),
	}
}

// Add folds value into the key's. If it reports full, call Drain before adding more.
func (t *Table[V]) Add(key []byte, value V) (full bool) {
	head, size, mask := headOf(key), uint32(len(key)+1), len(t.slots)-1
	for i := t.hash(key, head) & mask; ; i = (i + 1) & mask {
		s := &t.slots[i]
		if s.head == head && s.size == size && (len(key) <= 8 || string(t.key(s)) == string(key)) {
			s.value = t.combine(s.value, value)
			return false
		}
		if s.size == 0 {
			*s = slot[V]{head, size, uint32(len(t.keys)), value}
			t.keys = append(t.keys, key...)
			t.used++
			return !t.makeRoom()
		}
	}
}

// Drain passes every key and its value to yield, in no particular order, and empties the table.
func (t *Table[V]) Drain(yield func(key []byte, value V)) {
	for i := range t.slots {
		if s := &t.slots[i]; s.size != 0 {
			yield(t.key(s), s.value)
		}
	}
	clear(t.slots)
	t.keys, t.used = t.keys[:0], 0
}

// makeRoom reports whether the table can take another key.
func (t *Table[V]) makeRoom() bool {
	slots := len(t.slots)
	if t.used*4 >= slots*3 {
		slots *= 2
	}
	if int64(slots)*int64(unsafe.Sizeof(t.slots[0]))+int64(len(t.keys)) > t.budgetBytes {
		return false
	}
	if slots > len(t.slots) {
		t.rehash(slots)
	}
	return true
}

func (t *Table[V]) rehash(slots int) {
	old, mask := t.slots, slots-1
	t.slots = make([]slot[V], slots)
	for j := range old {
		if s := &old[j]; s.size != 0 {
			i := t.hash(t.key(s), s.head) & mask
			for t.slots[i].size != 0 {
				i = (i + 1) & mask
			}
			t.slots[i] = *s
		}
	}
}

func (t *Table[V]) key(s *slot[V]) []byte { return t.keys[s.offset : s.offset+s.size-1] }

func (t *Table[V]) hash(key []byte, head uint64) int {
	if len(key) > 8 {
		return int(maphash.Bytes(t.seed, key))
	}
	high, low := bits.Mul64(head+uint64(len(key)), t.multiplier)
	high, low = bits.Mul64(high^low, t.multiplier)
	return int(high ^ low)
}

// headOf differs for any two keys of the same length up to 8. Overlapping
// loads cover a short key without a loop.
func headOf(key []byte) uint64 {
	switch n := len(key); {
	case n >= 8:
		return binary.LittleEndian.Uint64(key)
	case n >= 4:
		return uint64(binary.LittleEndian.Uint32(key))<<32 | uint64(binary.LittleEndian.Uint32(key[n-4:]))
	case n > 0:
		return uint64(key[0])<<16 | uint64(key[n/2])<<8 | uint64(key[n-1])
	}
	return 0
}
