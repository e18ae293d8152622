package flow

import (
	"cmp"
	"errors"
	"iter"
	"reflect"
	"slices"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

// A Pair is a key and its value.
type Pair[K, V any] struct {
	Key   K
	Value V
}

// ReduceByKey makes a key and a value of each record, and gives one pair for each key, with its values folded into one.
// Most are folded before the shuffle, so combine must be associative and commutative. It may change and return a.
func ReduceByKey[T, K, V any](c Collection[T], pair func(T) (K, V), combine func(a, b V) V) Collection[Pair[K, V]] {
	s := newStep(c.plan(), "ReduceByKey")
	needs[K](s, "keys")
	values := newEncoder[V](s, "values")
	sh := newShuffler(s, mapreduce.Job[call, K, V, call]{Combine: func(a, b V) V {
		defer s.namePanic()
		return combine(a, b)
	}}, func(_ *mapreduce.Task, key K, parts iter.Seq[V], next func(Pair[K, V]) error) error {
		return next(Pair[K, V]{key, fold(parts, combine)})
	})
	zoned := hasTime(reflect.TypeFor[V]())
	send(c, s, func(record T) {
		key, value := pair(record)
		if zoned { // combine must see times in UTC, whether or not they have crossed the shuffle
			value, _ = values.Decode(values.encode(value))
		}
		sh.emit(key, value)
	})
	return Collection[Pair[K, V]]{sh.out}
}

// hasTime follows no pointer, slice or map. Values that have one are encoded before they are combined.
func hasTime(t reflect.Type) bool {
	switch {
	case t == reflect.TypeFor[time.Time]():
		return true
	case t.Kind() == reflect.Array:
		return hasTime(t.Elem())
	case t.Kind() == reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return hasTime(f.Type) })
	}
	return false
}

func fold[V any](values iter.Seq[V], combine func(a, b V) V) (total V) {
	first := true
	for value := range values {
		if first {
			total, first = value, false
		} else {
			total = combine(total, value)
		}
	}
	return total
}

// Distinct gives one of each set of equal records. Pointers are equal if what they point to is.
func Distinct[T any](c Collection[T]) Collection[T] {
	s := newStep(c.plan(), "Distinct")
	needs[T](s, "records")
	sh := newShuffler(s, mapreduce.Job[call, T, struct{}, call]{Combine: func(a, _ struct{}) struct{} { return a }},
		func(_ *mapreduce.Task, record T, _ iter.Seq[struct{}], next func(T) error) error { return next(record) })
	sh.perRun = surprising
	send(c, s, func(record T) { sh.emit(record, struct{}{}) })
	return Collection[T]{sh.out}
}

// ranked sorts by an order, and then by the encoded record, so that no result depends on how the input was divided.
type ranked[O any] struct {
	Order  O
	Record []byte
}

var errRangedTwice = mapreduce.Permanent(errors.New("its function ranged over a key's records twice; collect them first, with slices.Collect"))

// Group calls f for each key, with its records sorted by order, and gives what f emits. Records of equal order are sorted
// by their own fields. They stream from disk, so a key may have any number, but they can be ranged over only once, before f returns.
func Group[T, K, O, U any](
	c Collection[T], key func(T) K, order func(T) O, f func(t *mapreduce.Task, key K, records iter.Seq[T], emit func(U)) error,
) Collection[U] {
	s := newStep(c.plan(), "Group")
	needs[K](s, "keys")
	needs[O](s, "order")
	records := newRecordEncoder[T](s, "records")
	sh := newShuffler(s, mapreduce.Job[call, K, ranked[O], call]{SortValues: true},
		func(t *mapreduce.Task, key K, values iter.Seq[ranked[O]], next func(U) error) error {
			out, ranged := &emitter[U]{next: next}, false
			decoded := func(yield func(T) bool) {
				if ranged {
					out.err = s.blame(errRangedTwice)
					return
				}
				ranged = true
				values(func(value ranked[O]) bool {
					record, err := records.Decode(value.Record)
					out.err = cmp.Or(out.err, err)
					return out.err == nil && yield(record)
				})
			}
			return out.result(s, f(t, key, decoded, out.emit))
		})
	sh.perRun = surprising
	send(c, s, func(record T) { sh.emit(key(record), ranked[O]{order(record), records.encode(record)}) })
	return Collection[U]{sh.out}
}
