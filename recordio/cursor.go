package recordio

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// Cursor is a reader's place. The zero value is the start.
//
// In a record file it has what it takes to go on dropping duplicates, and is known
// by the content there. So it fits a snapshot or a local copy, and no other file.
// In a topic it has a fixed size, and fits that topic and its snapshots.
type Cursor struct {
	offset int64  // of the block that gave the last record
	sum    uint64 // of that block's header
	marks  Marks  // nil at the start

	inTopic  bool
	identity uint64
	position topic.Position
}

const (
	cursorMagic = "gfscur"
	// The formats. Each kind of cursor has its own.
	fileCursor  = 1
	topicCursor = 2

	topicCursorBytes = len(cursorMagic) + 2 + 5*8

	cursorHeadBytes = len(cursorMagic) + 2 + 8 + 8
	markBytes       = len(ProducerID{}) + 8
	sumBytes        = 8
)

var order = binary.LittleEndian

// MarshalBinary implements [encoding.BinaryMarshaler].
func (c Cursor) MarshalBinary() ([]byte, error) {
	if c.inTopic {
		at := c.position
		data := order.AppendUint64(order.AppendUint16([]byte(cursorMagic), topicCursor), c.identity)
		for _, field := range []int64{at.Segment, at.Offset, int64(at.Skip), at.Number} {
			data = order.AppendUint64(data, uint64(field))
		}
		return order.AppendUint64(data, xxhash.Sum64(data)), nil
	}
	return c.marshalMarks(cursorMagic, fileCursor), nil
}

func (c Cursor) marshalMarks(magic string, format uint16) []byte {
	data := order.AppendUint16([]byte(magic), format)
	data = order.AppendUint64(order.AppendUint64(data, uint64(c.offset)), c.sum)
	for _, producer := range slices.SortedFunc(maps.Keys(c.marks), func(a, b ProducerID) int { return bytes.Compare(a[:], b[:]) }) {
		data = order.AppendUint64(append(data, producer[:]...), c.marks[producer])
	}
	return order.AppendUint64(data, xxhash.Sum64(data))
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
	case order.Uint16(head) > topicCursor:
		return fault.Errorf(fault.Invalid, "the cursor has a format after %d, the latest that this program reads; upgrade it", topicCursor)
	case order.Uint16(head) == topicCursor:
		return c.unmarshalTopic(data[:end])
	}
	return c.unmarshalMarks(data[:end])
}

func (c *Cursor) unmarshalMarks(data []byte) error {
	head := data[len(cursorMagic):]
	if (len(data)-cursorHeadBytes)%markBytes != 0 || int64(order.Uint64(head[2:])) < 0 {
		return errMalformedCursor
	}
	*c = Cursor{offset: int64(order.Uint64(head[2:])), sum: order.Uint64(head[10:])}
	for mark := range slices.Chunk(data[cursorHeadBytes:], markBytes) {
		if c.marks == nil {
			c.marks = Marks{}
		}
		c.marks[ProducerID(mark)] = order.Uint64(mark[len(ProducerID{}):])
	}
	return nil
}

var errMalformedCursor = fault.Errorf(fault.Invalid, "the cursor is malformed")

func (c *Cursor) unmarshalTopic(data []byte) error {
	if len(data) != topicCursorBytes {
		return errMalformedCursor
	}
	field := func(i int) int64 { return int64(order.Uint64(data[len(cursorMagic)+2+8*i:])) }
	at := topic.Position{Place: topic.Place{Segment: field(1), Offset: field(2)}, Skip: int(field(3)), Number: field(4)}
	if !at.Valid() {
		return errMalformedCursor
	}
	*c = Cursor{inTopic: true, identity: uint64(field(0)), position: at}
	return nil
}
