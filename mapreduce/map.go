package mapreduce

import (
	"cmp"
	"fmt"
	"unsafe"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/mapreduce/internal/combine"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

func (j *Job[In, K, V, Out]) runMap(t *Task) error {
	if int(t.attempt.Stage) < j.length()-1 {
		return feederOf(j.Input).runMap(t)
	}
	c, err := j.newCollector(t)
	if err != nil {
		return err
	}
	emit := c.emitFunc()
	if t.attempt.Skips() {
		emit = c.holdBack(emit)
	}
	err = between(t, j.MapSetup, j.MapCleanup, emit, func() error { return mapInput(t, j.Input, j.Map, emit, j.joinReaders()) })
	if err != nil {
		return err
	}
	if c.table != nil {
		c.table.Drain()
		c.table = nil // its memory can serve the sort
	}
	if t.Count("map_output_records", c.emitted); t.err != nil {
		return t.err
	}
	return c.run.Finish()
}

// A collector takes what a Map emits. Together its table and its sorter hold
// half of the task's memory, and the rest is for the user and for garbage.
type collector[K, V any] struct {
	task       *Task
	keys       *codec.Codec[K]
	values     *codec.Codec[V]
	key, value []byte // scratch
	table      *combine.Table[V]
	run        *task.RunWriter
	partition  func(K, int) int // nil for the default
	emitted    int64
}

func (j *Job[In, K, V, Out]) newCollector(t *Task) (c *collector[K, V], err error) {
	c = &collector[K, V]{task: t, partition: j.Partition}
	if c.keys, c.values, err = j.codecs(); err != nil {
		return nil, err
	}
	budget := t.attempt.Program.TaskMemoryBytes / 2
	// Values that can grow are combined only once sorted, since a table could not tell its size.
	if j.Combine != nil && c.values.Flat() {
		budget /= 2
		c.table = combine.NewTable(budget, j.Combine, c.add)
	}
	c.run = t.attempt.NewRunWriter(budget, combineEncoded(c.values, j.Combine))
	c.run.SortValues = j.SortValues
	return c, nil
}

func combineEncoded[V any](values *codec.Codec[V], combine func(a, b V) V) spill.CombineFunc {
	if combine == nil {
		return nil
	}
	// By halves, so that a value that grows is not copied once for each of its parts.
	var fold func(encoded [][]byte) (V, error)
	fold = func(encoded [][]byte) (V, error) {
		if len(encoded) == 1 {
			return values.Decode(encoded[0])
		}
		a, errA := fold(encoded[:len(encoded)/2])
		b, errB := fold(encoded[len(encoded)/2:])
		if errA != nil || errB != nil {
			return a, cmp.Or(errA, errB)
		}
		return combine(a, b), nil
	}
	return func(dst []byte, encoded [][]byte) ([]byte, error) {
		value, err := fold(encoded)
		return values.Append(dst, value), err
	}
}

func (c *collector[K, V]) emitFunc() func(K, V) {
	// A string is its own encoding, and collect only reads it, so the commonest key needs no copy.
	var emitString any = func(key string, value V) { c.collect(unsafe.Slice(unsafe.StringData(key), len(key)), value) }
	if emit, ok := emitString.(func(K, V)); ok {
		return emit
	}
	return func(key K, value V) {
		c.task.emitting = true
		c.key = c.keys.Append(c.key[:0], key)
		c.collect(c.key, value)
	}
}

func (c *collector[K, V]) collect(key []byte, value V) {
	c.task.emitting = true
	c.emitted++
	if c.table == nil {
		c.add(key, value)
	} else {
		c.table.Add(key, value)
	}
	c.task.emitting = false
}

func (c *collector[K, V]) add(key []byte, value V) {
	if c.task.err != nil {
		return
	}
	n, err := c.bucketOf(key)
	if err == nil {
		c.value = c.values.Append(c.value[:0], value)
		err = c.run.Add(n, key, c.value)
	}
	c.task.fail(err)
}

// bucketOf shows Partition the key as Reduce will see it, so keys that are encoded alike stay together.
func (c *collector[K, V]) bucketOf(encoded []byte) (int, error) {
	shuffle := c.task.attempt.Shuffle
	if c.partition == nil {
		return bucket.Of(encoded, shuffle), nil
	}
	key, err := c.keys.Decode(encoded)
	if err != nil {
		return 0, err
	}
	n := c.partition(key, int(shuffle.Partitions))
	if n < 0 || n >= int(shuffle.Partitions) {
		return 0, fault.Errorf(fault.Invalid, "Partition returned %d for the key %.100s; it must be from 0 to %d", n, fmt.Sprint(key), shuffle.Partitions-1)
	}
	return n, nil
}
