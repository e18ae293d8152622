package spill

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// The sort works on an entry's digits: seven bytes of its key, padded with zeros, and
// then how many bytes the key has from there on, up to eight. They compare as the keys
// do, and where they tie they say whether the keys are equal or go on.
const (
	digitBytes = 7
	goesOn     = digitBytes + 1

	// fewEntries are sorted by insertion.
	fewEntries = 40
	// maxRounds of digits bound the recursion. Keys that still tie are compared whole.
	maxRounds = 8
)

// sort is stable. It visits a key once for each seven bytes that it takes to tell it from the others.
func (b *buffer) sort() {
	b.entries = make([]entry, 0, b.records)
	for i, slab := range b.slabs {
		for rest := slab; len(rest) > 0; {
			key, _, after := cutRecord(rest)
			b.entries = append(b.entries, entry{digitsOf(key[len(b.shared):]), uint32(i), uint32(len(slab) - len(rest))})
			rest = after
		}
	}
	b.sortAt(b.entries, make([]entry, b.records), len(b.shared), maxRounds)
}

// sortAt sorts entries whose keys agree in their first depth bytes, and whose digits are the next ones.
func (b *buffer) sortAt(entries, spare []entry, depth, rounds int) {
	sortByDigits(entries, spare)
	for len(entries) > 0 {
		n, digits := 1, entries[0].digits
		for n < len(entries) && entries[n].digits == digits {
			n++
		}
		switch tied := entries[:n]; {
		case n == 1 || byte(digits) != goesOn:
		case n == 2 || rounds == 1:
			slices.SortFunc(tied, b.compare)
		default:
			b.sortAt(tied, spare, b.loadDigits(tied, depth+digitBytes), rounds-1)
		}
		entries = entries[n:]
	}
}

// loadDigits takes them from depth, or from beyond a long stretch that all the keys share, and returns where.
func (b *buffer) loadDigits(entries []entry, depth int) int {
	var shared []byte
	for i, e := range entries {
		if i%warmRecords == 0 {
			b.warm(entries[i:])
		}
		key, _ := b.record(e)
		if key = key[depth:]; i == 0 {
			shared = key
		}
		entries[i].digits, shared = digitsOf(key), shared[:sharedLength(shared, key)]
	}
	if len(shared) >= digitBytes { // these digits would tell nothing apart
		return b.loadDigits(entries, depth+len(shared))
	}
	return depth
}

func sharedLength(a, b []byte) (n int) {
	if bytes.HasPrefix(b, a) {
		return len(a)
	}
	for n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

func digitsOf(key []byte) uint64 { return keyPrefix(key)&^0xff | uint64(min(len(key), goesOn)) }

// keyPrefix is a key's first eight bytes, padded with zeros.
func keyPrefix(key []byte) uint64 {
	if cap(key) >= 8 { // a load and a mask cost less than a copy
		return binary.BigEndian.Uint64(key[:8]) &^ (math.MaxUint64 >> (8 * uint(len(key))))
	}
	var padded [8]byte
	copy(padded[:], key)
	return binary.BigEndian.Uint64(padded[:])
}

func (b *buffer) compare(x, y entry) int {
	xKey, _ := b.record(x)
	yKey, _ := b.record(y)
	if order := bytes.Compare(xKey, yKey); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(x.slab, y.slab), cmp.Compare(x.offset, y.offset))
}

// sortByDigits is a stable radix sort. It divides the entries by the eight bits
// from the highest in which they differ, so that each part soon fits in the cache.
func sortByDigits(entries, spare []entry) {
	if len(entries) <= fewEntries {
		sortByInsertion(entries)
		return
	}
	var differing uint64
	for _, e := range entries {
		differing |= e.digits ^ entries[0].digits
	}
	if differing == 0 {
		return
	}
	shift := uint(max(bits.Len64(differing)-8, 0)) % 64
	var next [256]int
	for _, e := range entries {
		next[byte(e.digits>>shift)]++
	}
	start := 0
	for part, count := range &next {
		next[part], start = start, start+count
	}
	for _, e := range entries {
		part := byte(e.digits >> shift)
		spare[next[part]] = e
		next[part]++
	}
	copy(entries, spare)
	start = 0
	for _, end := range &next {
		if end-start > 1 {
			sortByDigits(entries[start:end], spare)
		}
		start = end
	}
}

func sortByInsertion(entries []entry) {
	for i, e := range entries {
		for ; i > 0 && entries[i-1].digits > e.digits; i-- {
			entries[i] = entries[i-1]
		}
		entries[i] = e
	}
}
