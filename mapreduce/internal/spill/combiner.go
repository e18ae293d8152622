package spill

import "bytes"

// A CombineFunc appends to dst the value that stands for two or more, in their order.
type CombineFunc func(dst []byte, values [][]byte) ([]byte, error)

const (
	// batchBytes is the batch of a Sorter.
	batchBytes = 1 << 20
	// valueCost is what a value takes in a batch, apart from its bytes.
	valueCost = 32
)

// Combined returns the records with as few for each key as it can. It combines up to limitBytes of
// values at once, and leaves a result of half as much as it is, so values that grow still stream.
func Combined(records Iterator, combine CombineFunc, limitBytes int) Iterator {
	return &combiner{records: records, combine: combine, limit: limitBytes, ahead: records.Next()}
}

type combiner struct {
	records Iterator
	combine CombineFunc
	limit   int
	ahead   bool // records is at one that has not been used yet
	key     []byte
	value   []byte
	batch   [][]byte
	held    []byte // the bytes of the batch, after its first value
	spare   []byte
	err     error
}

func (c *combiner) Next() bool {
	if !c.ahead {
		return false
	}
	key, value := c.records.Record()
	c.key, c.value = append(c.key[:0], key...), append(c.value[:0], value...)
	for c.ahead = c.records.Next(); len(c.value) < c.limit/2 && c.gather(); {
		if c.spare, c.err = c.combine(c.spare[:0], c.batch); c.err != nil {
			return false
		}
		c.value, c.spare = c.spare, c.value
	}
	return true
}

// gather makes a batch of the value and the key's next ones, and reports whether there are any.
func (c *combiner) gather() bool {
	c.batch, c.held = append(c.batch[:0], c.value), c.held[:0]
	for room := c.limit - len(c.value); c.ahead; c.ahead = c.records.Next() {
		key, value := c.records.Record()
		if room -= len(value) + valueCost; room < 0 || !bytes.Equal(key, c.key) {
			break
		}
		c.held = append(c.held, value...)
		c.batch = append(c.batch, c.held[len(c.held)-len(value):])
	}
	return len(c.batch) > 1
}

func (c *combiner) Record() (key, value []byte) { return c.key, c.value }

func (c *combiner) Err() error {
	if c.err != nil {
		return c.err
	}
	return c.records.Err()
}
