package spill

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

const (
	slabSize = 256 << 10
	// entryCost is an entry and its twin during the sort, with room for the slice to grow.
	entryCost = 40
)

// A buffer holds records in memory. Once sorted, it is an Iterator over them.
type buffer struct {
	slabs   [][]byte // in slabs, so that growing never copies them
	entries []entry
	size    int64
	next    int
}

type entry struct {
	prefix       uint64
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
	b.entries = append(b.entries, entry{keyPrefix(key), uint32(last), uint32(len(b.slabs[last]))})
	b.slabs[last] = appendRecord(b.slabs[last], key, value)
	b.size += entryCost
}

func (b *buffer) record(e entry) (key, value []byte) {
	key, value, _ = cutRecord(b.slabs[e.slab][e.offset:])
	return key, value
}

// sort is stable. It looks at whole keys only where their prefixes tie.
func (b *buffer) sort() {
	b.entries = sortByPrefix(b.entries)
	for rest := b.entries; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].prefix == rest[0].prefix {
			n++
		}
		if n > 1 {
			slices.SortFunc(rest[:n], b.compare)
		}
		rest = rest[n:]
	}
}

func (b *buffer) compare(x, y entry) int {
	xKey, _ := b.record(x)
	yKey, _ := b.record(y)
	if order := bytes.Compare(xKey, yKey); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(x.slab, y.slab), cmp.Compare(x.offset, y.offset))
}

// sortByPrefix is a radix sort, a byte at a time from the least significant.
func sortByPrefix(entries []entry) []entry {
	spare := make([]entry, len(entries))
	for shift := 0; shift < 64; shift += 8 {
		var next [256]int
		for _, e := range entries {
			next[byte(e.prefix>>shift)]++
		}
		if slices.Contains(next[:], len(entries)) {
			continue // every key has the same byte here
		}
		start := 0
		for digit, count := range next {
			next[digit], start = start, start+count
		}
		for _, e := range entries {
			digit := byte(e.prefix >> shift)
			spare[next[digit]] = e
			next[digit]++
		}
		entries, spare = spare, entries
	}
	return entries
}

func (b *buffer) Next() bool {
	b.next++
	return b.next <= len(b.entries)
}

func (b *buffer) Record() (key, value []byte) { return b.record(b.entries[b.next-1]) }
func (b *buffer) Err() error                  { return nil }
