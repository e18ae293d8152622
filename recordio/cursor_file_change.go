package recordio

import (
	"bytes"
	"maps"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// A cursor file is a cursor, and after that of a record file any number of changes:
//
//	"gfscur" | 1 | offset | sum | every mark            | XXH64
//	"gfschg" | 1 | offset | sum | the marks that moved  | XXH64
//	"gfschg" | 1 | ...
//
// Each part ends at the first checksum that fits. A change is synced before the next
// is written, so only the last can be torn, and without it the place is the one before.
const (
	changeMagic  = "gfschg"
	changeFormat = 1
)

// streamOf returns nil for a reader whose cursor has no mark to keep for each producer.
func streamOf(r *Reader) *stream {
	var s *stream
	switch source := r.source.(type) {
	case *stream:
		s = source
	case *fileSource:
		s = source.stream
	}
	if s == nil || s.last.Has(block.InTopic) {
		return nil
	}
	return s
}

// change encodes how the cursor differs from what it was at forgetMoves.
func (s *stream) change(unread int) []byte {
	s.moved[s.last.Producer] = s.last.Next() - uint64(unread)
	data := Cursor{offset: s.last.Offset, sum: s.last.Sum, marks: s.moved}.marshalMarks(changeMagic, changeFormat)
	s.moved[s.last.Producer] = s.last.Next()
	return data
}

// forgetMoves keeps that of the last block, which may have been saved before all of it was yielded.
func (s *stream) forgetMoves() {
	s.moved = Marks{}
	if s.last.Count > 0 {
		s.moved[s.last.Producer] = s.last.Next()
	}
}

// parseCursorFile returns the cursor with its changes made, and how many bytes precede those.
func parseCursorFile(data []byte) (cursor Cursor, wholeBytes int, err error) {
	wholeBytes = partBytes(data)
	if wholeBytes == 0 { // a topic's cursor, or an error for UnmarshalBinary to name
		wholeBytes = len(data)
	}
	if err := cursor.UnmarshalBinary(data[:wholeBytes]); err != nil {
		return Cursor{}, 0, err
	}
	rest := data[wholeBytes:]
	for size := partBytes(rest); size > 0; size = partBytes(rest) {
		if err := cursor.apply(rest[:size]); err != nil {
			return Cursor{}, 0, err
		}
		rest = rest[size:]
	}
	if len(rest) > 0 && (cursor.marks == nil || bytes.Contains(rest[1:], []byte(changeMagic))) {
		return Cursor{}, 0, fault.Errorf(fault.Invalid, "the cursor is damaged")
	}
	return cursor, wholeBytes, nil
}

// partBytes returns the length of the part that data starts with, or 0 if that is not whole.
func partBytes(data []byte) int {
	digest := xxhash.New()
	for from, end := 0, cursorHeadBytes; end+sumBytes <= len(data); from, end = end, end+markBytes {
		_, _ = digest.Write(data[from:end]) // it never fails
		if digest.Sum64() == order.Uint64(data[end:]) {
			return end + sumBytes
		}
	}
	return 0
}

func (c *Cursor) apply(change []byte) error {
	head, ok := bytes.CutPrefix(change, []byte(changeMagic))
	switch {
	case !ok || c.marks == nil:
		return errMalformedCursor
	case order.Uint16(head) > changeFormat:
		return fault.Errorf(fault.Invalid, "the cursor has changes of a format after %d, the latest that this program reads; upgrade it", changeFormat)
	}
	var moved Cursor
	if err := moved.unmarshalMarks(change[:len(change)-sumBytes]); err != nil {
		return err
	}
	c.offset, c.sum = moved.offset, moved.sum
	maps.Copy(c.marks, moved.marks)
	return nil
}
