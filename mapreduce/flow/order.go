package flow

import (
	"bytes"
	"fmt"
	"iter"
	"reflect"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
)

// A Reverse sorts the other way round from its Value. It can be an order, or a field of one.
type Reverse[T any] struct {
	Value T `mapreduce:"reverse"`
}

// Descending turns an order round.
func Descending[T, O any](order func(T) O) func(T) Reverse[O] {
	return func(record T) Reverse[O] { return Reverse[O]{order(record)} }
}

// Sort gives the records from the least order to the greatest, and those of equal order by their own fields.
// That lasts through Filter, Map, FlatMap and the left side of a broadcast join, to the output.
func Sort[T, O any](c Collection[T], order func(T) O) Collection[T] {
	s := newStep(c.plan(), "Sort")
	needs[O](s, "order")
	records := newRecordEncoder[T](s, "records")
	sh := newShuffler(s, mapreduce.Job[call, O, []byte, call]{Ordered: true, SortValues: true},
		func(_ *mapreduce.Task, _ O, values iter.Seq[[]byte], next func(T) error) error {
			for encoded := range values {
				if err := records.pass(encoded, next); err != nil {
					return err
				}
			}
			return nil
		})
	send(c, s, func(record T) { sh.emit(order(record), records.encode(record)) })
	return Collection[T]{sh.out}
}

// maxTop bounds the records that a task holds for one key.
const maxTop = 100_000

// Top gives the n records of the greatest order, the greatest first. Among equals, those come first that are
// least by their own fields. A task holds n records in memory, and n may be up to 100,000.
func Top[T, O any](c Collection[T], n int, order func(T) O) Collection[T] {
	return top(newStep(c.plan(), "Top"), c, n, onePartition, func(T) struct{} { return struct{}{} }, order)
}

// TopPerKey is like [Top] for the records of each key.
func TopPerKey[T, K, O any](c Collection[T], n int, key func(T) K, order func(T) O) Collection[T] {
	return top(newStep(c.plan(), "TopPerKey"), c, n, 0, key, order)
}

// top combines sorted lists of encoded records, so only the winners are ever decoded.
func top[T, K, O any](s *step, c Collection[T], n, limit int, key func(T) K, order func(T) O) Collection[T] {
	if n < 0 || n > maxTop {
		s.refuse(fmt.Errorf("it can keep from 0 to %d records, not %d", maxTop, n))
	}
	needs[K](s, "keys")
	needs[O](s, "order")
	records, items := newRecordEncoder[T](s, "records"), newEncoder[ranked[Reverse[O]]](s, "order")
	merge := func(a, b [][]byte) [][]byte { return mergeFirst(a, b, n) }
	sh := newShuffler(s, mapreduce.Job[call, K, [][]byte, call]{Combine: merge, Limit: limit},
		func(t *mapreduce.Task, _ K, lists iter.Seq[[][]byte], next func(T) error) error {
			progress := progress{task: t}
			for _, encoded := range fold(lists, merge) {
				progress.step()
				item, err := items.Decode(encoded)
				if err == nil {
					err = records.pass(item.Record, next)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	sh.perRun = surprising
	if s.plan.err == nil {
		sh.state = fmt.Sprintf("the top %d of %s by %s", n, codec.Describe(reflect.TypeFor[T]()), codec.Describe(reflect.TypeFor[O]()))
	}
	var list [1][]byte
	send(c, s, func(record T) {
		list[0] = items.encode(ranked[Reverse[O]]{Reverse[O]{order(record)}, records.encode(record)})
		sh.emit(key(record), list[:min(n, 1)])
	})
	return Collection[T]{sh.out}
}

// mergeFirst returns the n least items of two sorted lists.
func mergeFirst(a, b [][]byte, n int) [][]byte {
	merged := make([][]byte, min(n, len(a)+len(b)))
	for i := range merged {
		if len(a) == 0 || len(b) > 0 && bytes.Compare(b[0], a[0]) < 0 {
			merged[i], b = b[0], b[1:]
		} else {
			merged[i], a = a[0], a[1:]
		}
	}
	return merged
}
