package mapreduce

import "encoding/binary"

// heldShare of a task's memory is the most that one call of a mapper may have held back.
const heldShare = 8

// heldOutput keeps what a call of a mapper emits until it is known whether its record
// is skipped. The pairs are encoded, since the mapper may reuse their memory.
type heldOutput struct {
	collect  func(key, value []byte)
	maxBytes int

	holding bool   // during a call, until that has emitted more than maxBytes
	pairs   []byte // keys and values in turn, each after its length
}

func (h *heldOutput) add(key, value []byte) {
	h.pairs = append(binary.AppendUvarint(h.pairs, uint64(len(key))), key...)
	h.pairs = append(binary.AppendUvarint(h.pairs, uint64(len(value))), value...)
	if len(h.pairs) > h.maxBytes {
		h.release()
		h.pairs = nil
	}
}

// release passes on what is held, and lets the rest of the call's output through.
func (h *heldOutput) release() {
	rest := h.pairs
	next := func() (field []byte) {
		size, n := binary.Uvarint(rest)
		field, rest = rest[n:n+int(size)], rest[n+int(size):]
		return field
	}
	for len(rest) > 0 {
		h.collect(next(), next())
	}
	h.pairs, h.holding = h.pairs[:0], false
}

// discard drops the call's output, and reports false if some has been let through.
func (h *heldOutput) discard() bool {
	whole := h.holding
	h.pairs, h.holding = h.pairs[:0], false
	return whole
}

// holdBack returns an emit that goes through the task's heldOutput while that is holding.
func (c *collector[K, V]) holdBack(emit func(K, V)) func(K, V) {
	held := &heldOutput{collect: c.collectEncoded, maxBytes: int(c.task.attempt.Program.TaskMemoryBytes / heldShare)}
	c.task.held = held
	return func(key K, value V) {
		if !held.holding {
			emit(key, value)
			return
		}
		c.key, c.value = c.keys.Append(c.key[:0], key), c.values.Append(c.value[:0], value)
		held.add(c.key, c.value)
	}
}

func (c *collector[K, V]) collectEncoded(key, encoded []byte) {
	value, err := c.values.Decode(encoded)
	if c.task.fail(err); err == nil {
		c.collect(key, value)
	}
}
