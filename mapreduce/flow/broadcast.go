package flow

import (
	"errors"
	"iter"

	"github.com/gfskit/gfskit/mapreduce"
)

// BroadcastJoin is [Join] for a small right side. Each task gets all of that, and the left side is not shuffled.
// The right sides of the broadcast joins in one stage may take a quarter of --task-memory: the
// encoded records and keys, and 24 bytes more for each key. A larger one fails the run.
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

// maxEntry, with a batch before it, is within the limit on a record.
const maxEntry = 63 << 20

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
			matches := rights.find(j.keys.encode(j.leftKey(left))) // no null key is in the table
			switch {
			case matches == nil && j.unmatched == nil:
				return nil
			case matches == nil:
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
				if err := checkTableSize(t, earlier+tableBytes(entry)); err != nil {
					return s.blame(err)
				}
				if len(entry) > maxEntry {
					return s.blame(errLargeEntry)
				}
			}
			earlier += tableBytes(entry)
			return next(string(entry)) // which, as a string, is stored as it is
		})
	send(j.right, s, func(record R) {
		if key := j.rightKey(record); !j.isNull(key) {
			sh.emit(j.keys.encode(key), j.rights.encode(record))
		}
	})
	return s
}
