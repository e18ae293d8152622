package flow

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"os"
	"unsafe"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// BroadcastJoin is [Join] for a small right side. Each task gets all of that, and the left side is not shuffled.
// The right sides of the broadcast joins in one stage may take a quarter of --task-memory: the
// encoded records and keys, and 64 bytes more for each key. A larger one fails the run.
func BroadcastJoin[L, R, K, U any](
	left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, R) U,
) Collection[U] {
	return newJoin(newStep(left.plan(), "BroadcastJoin"), left, right, leftKey, rightKey, f, nil).broadcast()
}

// BroadcastLeftJoin is [LeftJoin] for a small right side, as in [BroadcastJoin].
func BroadcastLeftJoin[L, R, K, U any](
	left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, *R) U,
) Collection[U] {
	return newLeftJoin(newStep(left.plan(), "BroadcastLeftJoin"), left, right, leftKey, rightKey, f).broadcast()
}

const (
	tableShare = 4        // of a task's memory
	indexBytes = 64       // for a key in a Go map
	maxEntry   = 63 << 20 // which, with a batch before it, is within the limit on a record
)

var errLargeEntry = mapreduce.Permanent(errors.New("the right records of one key take more than 63 MiB; use Join or LeftJoin"))

func (j *join[L, R, K, U]) broadcast() Collection[U] {
	s := j.step
	s.table = j.gather()
	s.table.users = append(s.table.users, s)
	return each(s, j.left, func(r *run, next func(U) error) func(L) error {
		rights, err := r.loadTable(s.table)
		r.fail(s.blame(err))
		j.progress.task = r.task
		return func(left L) error {
			defer s.namePanic()
			matches := rights[string(j.keys.encode(j.leftKey(left)))] // no null key is in the table
			if matches == nil && j.unmatched != nil {
				return next(j.unmatched(left))
			}
			return matches.each(func(right []byte) error { return j.pair(left, right, next) })
		}
	})
}

// gather adds the step that makes one file of the right side. It gives a batch for each key: the key, and then its records.
func (j *join[L, R, K, U]) gather() *step {
	s := j.step.sibling()
	var entry batch
	var earlier int64 // the size of the keys before this one
	sh := newShuffler(s, mapreduce.Job[call, []byte, []byte, call]{SortValues: true, Limit: onePartition},
		func(t *mapreduce.Task, key []byte, records iter.Seq[[]byte], next func(string) error) error {
			entry = entry[:0].add(nil, key)
			for record := range records {
				entry = entry.add(nil, record)
				if err := checkTableSize(t, earlier+entry.tableBytes()); err != nil {
					return s.blame(err)
				}
				if len(entry) > maxEntry {
					return s.blame(errLargeEntry)
				}
			}
			earlier += entry.tableBytes()
			return next(string(entry)) // which, as a string, is stored as it is
		})
	send(j.right, s, func(record R) {
		if key := j.rightKey(record); !j.isNull(key) {
			sh.emit(j.keys.encode(key), j.rights.encode(record))
		}
	})
	return s
}

func (b batch) tableBytes() int64 { return int64(len(b)) + indexBytes }

func checkTableSize(t *mapreduce.Task, size int64) error {
	limit := t.Memory() / tableShare
	if size <= limit {
		return nil
	}
	return mapreduce.Permanent(fmt.Errorf("what is broadcast takes more than %s, a quarter of --task-memory; raise that, or use Join or LeftJoin",
		bytesize.Size(limit).Approx()))
}

// loadTable reads the side file that a gather step has become, and returns the records of each encoded key.
func (r *run) loadTable(gathered *step) (map[string]batch, error) {
	path, err := r.task.SideFile(gathered.stored.result.name())
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()

	var blocks []batch
	keys := 0
	count := func(numbered []byte) error {
		_, entry := cutNumber(numbered)
		keys++
		r.tableBytes += batch(entry).tableBytes()
		return checkTableSize(r.task, r.tableBytes)
	}
	for record, err := range recordio.NewReader(file, recordio.ReaderConfig{}).All() {
		if err == nil {
			err = batch(record.Data).each(count)
		}
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, bytes.Clone(record.Data))
	}
	return index(blocks, keys)
}

// index shares the blocks' memory, which never changes.
func index(blocks []batch, keys int) (map[string]batch, error) {
	table := make(map[string]batch, keys)
	add := func(numbered []byte) error {
		_, entry := cutNumber(numbered)
		key, records, err := batch(entry).cut()
		table[unsafe.String(unsafe.SliceData(key), len(key))] = records
		return err
	}
	for _, block := range blocks {
		if err := block.each(add); err != nil {
			return nil, err
		}
	}
	return table, nil
}
