package flow

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"os"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// A table has the right side of a broadcast join. Unlike a Go map it holds no pointers, and
// most keys that it lacks are told from its tags, which are small enough to stay in the cache.
type table struct {
	entries batch    // each is a key, after its length, and then a record; both are encoded
	size    int64    // that counts towards the limit
	offsets []uint32 // of the entries, by their numbers
	next    []uint32 // the number of the next entry with the same key

	// Open addressing; a power of two, at most half full. A tag is part of a key's hash, or zero for an empty slot.
	tags   []byte
	firsts []uint32 // the number of the key's first entry
}

const (
	none       = math.MaxUint32 // no entry
	tableShare = 4              // of a task's memory
	indexBytes = 32             // at most, for an entry: its slots, its numbers and its length
)

func checkTableSize(memory, size int64) error {
	limit := min(memory/tableShare, math.MaxUint32)
	if size <= limit {
		return nil
	}
	return mapreduce.Permanent(fmt.Errorf("what is broadcast takes more than the %s that --task-memory leaves it; raise that, or use Join or LeftJoin",
		bytesize.Size(limit).Approx()))
}

// tables are those of one task, by the paths of their files. They never change.
type tables map[string]*table

// loadTable returns the table that a gather step's result has become. A process's next task mostly needs the same.
func (r *run) loadTable(gathered *step) (*table, error) {
	path, err := r.task.SideFile(gathered.stored.result.name())
	if err != nil {
		return nil, err
	}
	t := r.lastTables[path]
	if t == nil {
		if t, err = readTable(path, r.task.Memory()); err != nil {
			return nil, err
		}
	}
	r.tables[path] = t
	r.tableBytes += t.size
	return t, checkTableSize(r.task.Memory(), r.tableBytes)
}

func readTable(path string, memory int64) (*table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()

	t := new(table)
	add := func(numbered []byte) error {
		_, entry := cutNumber(numbered)
		t.offsets, t.entries = append(t.offsets, uint32(len(t.entries))), t.entries.add(nil, entry)
		t.size += int64(len(entry)) + indexBytes
		return checkTableSize(memory, t.size)
	}
	for record, err := range recordio.NewReader(file, recordio.ReaderConfig{}).All() {
		if err == nil {
			err = batch(record.Data).each(add)
		}
		if err != nil {
			return nil, err
		}
	}
	t.index()
	return t, nil
}

// index goes backwards, so that the entries of a key are chained in their order.
func (t *table) index() {
	slots := 2 << bits.Len(uint(len(t.offsets)))
	t.tags, t.firsts, t.next = make([]byte, slots), make([]uint32, slots), make([]uint32, len(t.offsets))
	for n := len(t.offsets) - 1; n >= 0; n-- {
		key, _ := t.entry(uint32(n))
		slot, tag, first := t.probe(key)
		t.tags[slot], t.firsts[slot], t.next[n] = tag, uint32(n), first
	}
}

func (t *table) entry(n uint32) (key, record []byte) {
	entry, _ := t.entries[t.offsets[n]:].cut()
	return entry.cut()
}

// A finder looks keys up for one task. Equal keys often come together, as the rows for one order or one user do.
type finder struct {
	*table
	lastKey   []byte
	lastFirst uint32
}

// find returns the number of the first entry of an encoded key, or none.
func (f *finder) find(key []byte) uint32 {
	if f.lastKey == nil || !bytes.Equal(key, f.lastKey) {
		f.lastKey = append(f.lastKey[:0], key...)
		_, _, f.lastFirst = f.probe(key)
	}
	return f.lastFirst
}

// probe returns the key's slot, or else the empty one where it belongs.
func (t *table) probe(key []byte) (slot int, tag byte, first uint32) {
	hash, mask := xxhash.Sum64(key), len(t.tags)-1
	slot, tag = int(hash&uint64(mask)), max(byte(hash>>56), 1)
	for ; t.tags[slot] != 0; slot = (slot + 1) & mask {
		if t.tags[slot] != tag {
			continue
		}
		if found, _ := t.entry(t.firsts[slot]); bytes.Equal(found, key) {
			return slot, tag, t.firsts[slot]
		}
	}
	return slot, tag, none
}
