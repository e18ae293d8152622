package mapreduce

import (
	"bufio"
	"bytes"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
)

func (j *Job[In, K, V, Out]) runOutput(t *Task) error {
	return t.attempt.WriteFile(func(w *bufio.Writer) error {
		write, finish := j.Output.open(w)
		var written int64
		err := j.runReduce(t, func(record Out) error {
			written++
			return write(record)
		})
		if err != nil {
			return err // not t.err, which does not say whose run was damaged
		}
		t.Count("output_records", written)
		return t.check(finish())
	})
}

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
	return t.attempt.ReadShuffle(func(records spill.Iterator) (err error) {
		// A failure cuts the values short, and a Reduce that panics over that is not the cause.
		defer func() {
			if t.err != nil && recover() != nil {
				err = t.err
			}
		}()
		g := &groups[V]{task: t, records: records, codec: values}
		each := g.values
		for g.advance(); wanted() && g.next(); {
			key, err := keys.Decode(bucket.Key(g.key))
			if err == nil {
				err = j.Reduce(t, key, each, emit)
			}
			if err != nil {
				return t.check(err)
			}
		}
		return t.err
	})
}

// groups walks sorted records one key at a time. Its errors go to the task.
type groups[V any] struct {
	task    *Task
	records spill.Iterator
	codec   *codec.Codec[V]
	more    bool   // records is at a record
	key     []byte // of the current group; never empty after the first, because of the bucket
	ranged  bool   // the current group's values have been asked for
}

// next moves to the next key, past any values that were not read.
func (g *groups[V]) next() bool {
	for g.inGroup() {
		g.advance()
	}
	if g.more {
		key, _ := g.records.Record()
		g.key, g.ranged = append(g.key[:0], key...), false
	}
	return g.more
}

func (g *groups[V]) advance() {
	if g.more = g.records.Next(); !g.more {
		g.task.fail(g.records.Err())
	}
}

func (g *groups[V]) inGroup() bool {
	if !g.more {
		return false
	}
	key, _ := g.records.Record()
	return bytes.Equal(key, g.key)
}

// values is the iter.Seq of the current group.
func (g *groups[V]) values(yield func(V) bool) {
	if g.ranged {
		g.task.fail(fault.Errorf(fault.Invalid, "Reduce ranged over a key's values twice; collect them first, with slices.Collect"))
		return
	}
	for g.ranged = true; g.inGroup(); g.advance() {
		_, encoded := g.records.Record()
		value, err := g.codec.Decode(encoded)
		if g.task.fail(err); err != nil || !yield(value) {
			return
		}
	}
}
