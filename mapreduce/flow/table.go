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
	entries batch // each is a batch too: an encoded key, and then the key's encoded records
	// Open addressing; a power of two, at most half full. A tag is part of a key's hash, or zero for an empty slot.
	tags    []byte
	offsets []uint32 // of the entries

	// Equal keys often come together, as a table's rows for one order or one user do.
	lastKey     []byte
	lastRecords batch
}

const (
	tableShare = 4  // of a task's memory
	indexBytes = 24 // at most, for a key: its slots, and its entry's length
)

// tableBytes is what an entry takes in a table.
func tableBytes(entry []byte) int64 { return int64(len(entry)) + indexBytes }

func checkTableSize(t *mapreduce.Task, size int64) error {
	limit := min(t.Memory()/tableShare, math.MaxUint32)
	if size <= limit {
		return nil
	}
	return mapreduce.Permanent(fmt.Errorf("what is broadcast takes more than the %s that --task-memory leaves it; raise that, or use Join or LeftJoin",
		bytesize.Size(limit).Approx()))
}

// loadTable reads the side file that a gather step's result has become.
func (r *run) loadTable(gathered *step) (*table, error) {
	path, err := r.task.SideFile(gathered.stored.result.name())
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()

	t, keys := new(table), 0
	add := func(numbered []byte) error {
		_, entry := cutNumber(numbered)
		t.entries, keys = t.entries.add(nil, entry), keys+1
		r.tableBytes += tableBytes(entry)
		return checkTableSize(r.task, r.tableBytes)
	}
	for record, err := range recordio.NewReader(file, recordio.ReaderConfig{}).All() {
		if err == nil {
			err = batch(record.Data).each(add)
		}
		if err != nil {
			return nil, err
		}
	}
	t.index(keys)
	return t, nil
}

func (t *table) index(keys int) {
	slots := 2 << bits.Len(uint(keys))
	t.tags, t.offsets = make([]byte, slots), make([]uint32, slots)
	for rest := t.entries; len(rest) > 0; {
		offset := len(t.entries) - len(rest)
		var entry batch
		entry, rest = rest.cut()
		key, _ := entry.cut()
		slot, tag := t.home(key)
		for t.tags[slot] != 0 {
			slot = (slot + 1) & (slots - 1)
		}
		t.tags[slot], t.offsets[slot] = tag, uint32(offset)
	}
}

func (t *table) home(key []byte) (slot int, tag byte) {
	hash := xxhash.Sum64(key)
	return int(hash & uint64(len(t.tags)-1)), max(byte(hash>>56), 1)
}

// find returns the records of an encoded key, or nil.
func (t *table) find(key []byte) batch {
	if t.lastKey == nil || !bytes.Equal(key, t.lastKey) {
		t.lastKey, t.lastRecords = append(t.lastKey[:0], key...), t.probe(key)
	}
	return t.lastRecords
}

func (t *table) probe(key []byte) batch {
	for slot, tag := t.home(key); t.tags[slot] != 0; slot = (slot + 1) & (len(t.tags) - 1) {
		if t.tags[slot] != tag {
			continue
		}
		entry, _ := t.entries[t.offsets[slot]:].cut()
		if found, records := entry.cut(); bytes.Equal(found, key) {
			return records
		}
	}
	return nil
}
