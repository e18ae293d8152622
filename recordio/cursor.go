package recordio

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/fault"
)

// Cursor is a reader's place, with what it needs to go on dropping duplicates.
// The zero value is the start. It is known by the content there, so it fits a
// snapshot or a local copy of its file, and is refused by any other.
type Cursor struct {
	offset int64  // of the block that gave the last record
	sum    uint64 // of that block's header
	marks  Marks  // nil at the start
}

// Cursor returns the place after the last record that was yielded. It can be
// called inside the loop, and takes time in proportion to the producers.
func (r *Reader) Cursor() Cursor {
	if r.current.Count == 0 {
		return r.cfg.After
	}
	c := Cursor{r.current.Offset, r.current.Sum, maps.Clone(r.marks)}
	c.marks[r.current.Producer] -= uint64(r.rest.Count)
	return c
}

const (
	cursorMagic  = "gfscur"
	cursorFormat = 1

	cursorHeadBytes = len(cursorMagic) + 2 + 8 + 8
	markBytes       = len(ProducerID{}) + 8
	sumBytes        = 8
)

var order = binary.LittleEndian

// MarshalBinary implements [encoding.BinaryMarshaler].
func (c Cursor) MarshalBinary() ([]byte, error) {
	data := order.AppendUint16([]byte(cursorMagic), cursorFormat)
	data = order.AppendUint64(order.AppendUint64(data, uint64(c.offset)), c.sum)
	for _, producer := range slices.SortedFunc(maps.Keys(c.marks), func(a, b ProducerID) int { return bytes.Compare(a[:], b[:]) }) {
		data = order.AppendUint64(append(data, producer[:]...), c.marks[producer])
	}
	return order.AppendUint64(data, xxhash.Sum64(data)), nil
}

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (c *Cursor) UnmarshalBinary(data []byte) error {
	head, ok := bytes.CutPrefix(data, []byte(cursorMagic))
	end := len(data) - sumBytes
	switch {
	case !ok || end < cursorHeadBytes:
		return fault.Errorf(fault.Invalid, "it is not a cursor")
	case order.Uint64(data[end:]) != xxhash.Sum64(data[:end]):
		return fault.Errorf(fault.Invalid, "the cursor is damaged")
	case order.Uint16(head) > cursorFormat:
		return fault.Errorf(fault.Invalid, "the cursor has a format after %d, the latest that this program reads; upgrade it", cursorFormat)
	case (end-cursorHeadBytes)%markBytes != 0 || int64(order.Uint64(head[2:])) < 0:
		return fault.Errorf(fault.Invalid, "the cursor is malformed")
	}
	*c = Cursor{offset: int64(order.Uint64(head[2:])), sum: order.Uint64(head[10:])}
	for mark := range slices.Chunk(data[cursorHeadBytes:end], markBytes) {
		if c.marks == nil {
			c.marks = Marks{}
		}
		c.marks[ProducerID(mark)] = order.Uint64(mark[len(ProducerID{}):])
	}
	return nil
}
