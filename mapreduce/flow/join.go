package flow

import (
	"iter"

	"github.com/gfskit/gfskit/mapreduce"
)

// Join gives what f makes of each left and right record whose keys are equal. A key that is a nil pointer,
// or has one in a field, equals none, like a null in SQL.
//
// Both sides are shuffled, and a key may have any number of records on either. Its right records
// are held while its left ones pass, on disk if need be, so put the side with fewer on the right.
func Join[L, R, K, U any](left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, R) U) Collection[U] {
	return newJoin(newStep(left.plan(), "Join"), left, right, leftKey, rightKey, f, nil).shuffled()
}

// LeftJoin is like [Join], but also calls f, with nil, for each left record that has no match.
func LeftJoin[L, R, K, U any](left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, *R) U) Collection[U] {
	return newLeftJoin(newStep(left.plan(), "LeftJoin"), left, right, leftKey, rightKey, f).shuffled()
}

// A join is what the shuffled and the broadcast ones share.
type join[L, R, K, U any] struct {
	step      *step
	left      Collection[L]
	right     Collection[R]
	leftKey   func(L) K
	rightKey  func(R) K
	matched   func(L, R) U
	unmatched func(L) U // nil for an inner join

	isNull   func(K) bool
	keys     *encoder[K]
	rights   *encoder[R]
	progress progress
}

func newJoin[L, R, K, U any](
	s *step, left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, matched func(L, R) U, unmatched func(L) U,
) *join[L, R, K, U] {
	return &join[L, R, K, U]{
		step: s, left: left, right: right, leftKey: leftKey, rightKey: rightKey, matched: matched, unmatched: unmatched,
		isNull: nullTest[K](), keys: newEncoder[K](s, "keys"), rights: newRecordEncoder[R](s, "right records"),
	}
}

func newLeftJoin[L, R, K, U any](
	s *step, left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, *R) U,
) *join[L, R, K, U] {
	return newJoin(s, left, right, leftKey, rightKey, func(l L, r R) U { return f(l, &r) }, func(l L) U { return f(l, nil) })
}

// pair passes on the result for a left record and an encoded right one.
func (j *join[L, R, K, U]) pair(left L, encoded []byte, next func(U) error) error {
	j.progress.step()
	right, err := j.rights.Decode(encoded)
	if err != nil {
		return err
	}
	return next(j.matched(left, right))
}

// A shuffled value is a tag and an encoded record. Values are sorted, so a key's right records come first.
const rightTag, leftTag = 0, 1

func (j *join[L, R, K, U]) shuffled() Collection[U] {
	lefts := newRecordEncoder[L](j.step, "left records")
	var rights held
	sh := newShuffler(j.step, mapreduce.Job[call, K, []byte, call]{SortValues: true, ReduceCleanup: rights.close},
		func(t *mapreduce.Task, _ K, values iter.Seq[[]byte], next func(U) error) error {
			j.progress.task = t
			rights.reset(t)
			for value := range values {
				var err error
				switch tag, encoded := value[0], value[1:]; {
				case tag == rightTag:
					err = rights.add(encoded)
				case rights.empty() && j.unmatched == nil:
					return nil
				default:
					err = j.pairAll(lefts, encoded, &rights, next)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	sh.perRun = wrong
	send(j.left, j.step, func(record L) {
		if key := j.leftKey(record); j.unmatched != nil || !j.isNull(key) {
			sh.emit(key, lefts.encode(record, leftTag))
		}
	})
	send(j.right, j.step, func(record R) {
		if key := j.rightKey(record); !j.isNull(key) {
			sh.emit(key, j.rights.encode(record, rightTag))
		}
	})
	return Collection[U]{sh.out}
}

// pairAll passes on the results for an encoded left record.
func (j *join[L, R, K, U]) pairAll(lefts *encoder[L], encoded []byte, rights *held, next func(U) error) error {
	left, err := lefts.Decode(encoded)
	if err != nil {
		return err
	}
	if rights.empty() {
		return next(j.unmatched(left))
	}
	return rights.each(func(right []byte) error { return j.pair(left, right, next) })
}
