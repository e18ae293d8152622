package mapreduce

import (
	"bytes"
	"fmt"
	"iter"
	"reflect"
	"runtime/debug"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
)

// runReduce passes what Reduce emits for the task's partition to yield.
func (j *Job[In, K, V, Out]) runReduce(t *Task, yield func(Out) error) error {
	keys, values, err := j.codecs()
	if err != nil {
		return err
	}
	emitted := 0
	wanted := func() bool { return t.err == nil && (j.Limit <= 0 || emitted < j.Limit) }
	emit := func(record Out) {
		if wanted() {
			emitted++
			t.fail(yield(record))
		}
	}
	return t.attempt.ReadShuffle(j.fold(t, keys, values), func(records spill.Iterator) (err error) {
		g := &groups[V]{task: t, records: records, codec: values, paired: j.SortValues}
		reducing := false
		defer func() {
			if t.err == nil && !reducing {
				return
			}
			// A failure cuts the values short, and a Reduce that panics over that is not the cause.
			switch cause := recover(); {
			case cause != nil && t.err != nil:
				err = t.err
			case cause != nil:
				err = atKey(keys, g.encodedKey(), fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
			}
		}()
		return between(t, j.ReduceSetup, j.ReduceCleanup, emit, func() error {
			for g.advance(); wanted() && g.next(); {
				key, err := keys.Decode(g.encodedKey())
				if err != nil {
					return t.check(err)
				}
				reducing = true
				err = j.Reduce(t, key, g.values(), emit)
				reducing = false
				g.finished++
				if err != nil {
					return t.check(atKey(keys, g.encodedKey(), err))
				}
			}
			return t.err
		})
	})
}

// atKey names the key in an error of Reduce. It decodes the key anew, since Reduce may have changed its own.
func atKey[K any](keys *codec.Codec[K], encoded []byte, err error) error {
	if fault.KindOf(err) == fault.Invalid { // a Permanent error is a whole message for the user
		return err
	}
	if reflect.TypeFor[K]().Size() == 0 { // there is only one
		return err
	}
	const maxRunes = 200
	key, _ := keys.Decode(encoded) // as it was before the call
	format := "%+v"
	if reflect.TypeFor[K]().Kind() == reflect.String {
		format = "%q"
	}
	return fmt.Errorf("while reducing the key %.*s: %w", maxRunes, fmt.Sprintf(format, reflect.Indirect(reflect.ValueOf(key))), err)
}

// groups walks sorted records one key at a time. Its errors go to the task.
type groups[V any] struct {
	task    *Task
	records spill.Iterator
	codec   *codec.Codec[V]
	paired  bool // the values are stored in the keys

	more       bool   // records is at a record
	key, value []byte // of that record

	group    []byte // the current key; never empty after the first, because of the bucket
	unpaired []byte // scratch
	ranged   bool   // its values have been asked for
	finished int64  // calls of Reduce that have returned
}

// next moves to the next key, past any values that were not read.
func (g *groups[V]) next() bool {
	for g.inGroup() {
		g.advance()
	}
	if g.more {
		g.group, g.ranged = append(g.group[:0], g.key...), false
	}
	return g.more
}

func (g *groups[V]) advance() {
	g.task.attempt.Step()
	if g.more = g.records.Next(); !g.more {
		g.task.fail(g.records.Err())
		return
	}
	if g.key, g.value = g.records.Record(); g.paired {
		g.key, g.value = bucket.CutPair(g.key)
	}
}

func (g *groups[V]) inGroup() bool { return g.more && bytes.Equal(g.key, g.group) }

func (g *groups[V]) encodedKey() []byte {
	if g.paired {
		g.unpaired = bucket.AppendPairKey(g.unpaired[:0], g.group)
		return g.unpaired
	}
	return bucket.Key(g.group)
}

var (
	errValuesTwice = fault.Errorf(fault.Invalid, "Reduce ranged over a key's values twice; collect them first, with slices.Collect")
	errValuesLate  = fault.Errorf(fault.Invalid, "a key's values were ranged over after its Reduce had returned; collect them first, with slices.Collect")
)

// values returns those of the current group, and never of a later one.
func (g *groups[V]) values() iter.Seq[V] {
	call := g.finished
	return func(yield func(V) bool) {
		if call == g.finished && g.ranged {
			g.task.fail(errValuesTwice)
			return
		}
		// Checked at each value, since iter.Pull can hold a loop open past the call.
		for call == g.finished {
			if g.ranged {
				g.advance()
			}
			if g.ranged = true; !g.inGroup() {
				return
			}
			value, err := g.codec.Decode(g.value)
			if g.task.fail(err); err != nil || !yield(value) {
				return
			}
		}
		g.task.fail(errValuesLate)
	}
}
