package mapreduce

import (
	"errors"
	"unsafe"

	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/mapreduce/internal/combine"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

func (j *Job[In, K, V, Out]) runMap(t *Task) error {
	if int(t.attempt.Stage) < j.length()-1 {
		return j.Input.source.runMap(t)
	}
	c, err := j.newCollector(t)
	if err != nil {
		return err
	}
	emit := c.emitFunc()
	if err := j.Input.read(t, func(record In) error { return t.check(j.Map(t, record, emit)) }); err != nil {
		return err
	}
	if c.table != nil {
		c.table.Drain(c.add)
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
	emitted    int64
}

func (j *Job[In, K, V, Out]) newCollector(t *Task) (c *collector[K, V], err error) {
	c = &collector[K, V]{task: t}
	if c.keys, c.values, err = j.codecs(); err != nil {
		return nil, err
	}
	budget := t.attempt.Program.TaskMemoryBytes / 2
	// Values that can grow are combined only once sorted, since a table could not tell its size.
	if j.Combine != nil && c.values.Flat() {
		budget /= 2
		c.table = combine.NewTable(budget, j.Combine)
	}
	c.run = t.attempt.NewRunWriter(budget, combineEncoded(c.values, j.Combine))
	return c, nil
}

func combineEncoded[V any](values *codec.Codec[V], combine func(a, b V) V) spill.CombineFunc {
	if combine == nil {
		return nil
	}
	return func(dst, a, b []byte) ([]byte, error) {
		x, errX := values.Decode(a)
		y, errY := values.Decode(b)
		if errX != nil || errY != nil {
			return nil, errors.Join(errX, errY)
		}
		return values.Append(dst, combine(x, y)), nil
	}
}

func (c *collector[K, V]) emitFunc() func(K, V) {
	// A string is its own encoding, and collect only reads it, so the commonest key needs no copy.
	var emitString any = func(key string, value V) { c.collect(unsafe.Slice(unsafe.StringData(key), len(key)), value) }
	if emit, ok := emitString.(func(K, V)); ok {
		return emit
	}
	return func(key K, value V) {
		c.key = c.keys.Append(c.key[:0], key)
		c.collect(c.key, value)
	}
}

func (c *collector[K, V]) collect(key []byte, value V) {
	c.emitted++
	if c.table == nil {
		c.add(key, value)
	} else if full := c.table.Add(key, value); full {
		c.table.Drain(c.add)
	}
}

func (c *collector[K, V]) add(key []byte, value V) {
	if c.task.err == nil {
		c.value = c.values.Append(c.value[:0], value)
		c.task.fail(c.run.Add(key, c.value))
	}
}
