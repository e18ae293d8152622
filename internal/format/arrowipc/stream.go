package arrowipc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// IsStream reports whether head is the start of an IPC stream.
func IsStream(head []byte) bool {
	if bytes.HasPrefix(head, []byte(marker)) {
		return true
	}
	// Before Arrow 0.15 there was no marker: a length, which pads to 8 bytes, and then a schema.
	if len(head) < 8 || integer(head, 4, 0)%8 != 4 {
		return false
	}
	root := rootOf(head[4:])
	return root.number(messageVersion, 2) <= formatV5 && root.number(messageKind, 1) == kindSchema
}

// ReadStream visits the chosen batches of an IPC stream, or of several that were put one after
// another. An error about the stream as a whole is of the kind fault.Invalid.
//
// The format lets a stream stop after any message. It reports whether each had its
// end marker, without which a stream that was cut off there looks whole.
func (c Choice) ReadStream(stream *io.SectionReader, visit Visitor) (ended bool, err error) {
	from := fileSource(stream, 0, stream.Size())
	var d *decoder // nil between streams
	var row int64
	ended = true
	for !from.done() {
		offset := from.at
		m, err := from.next()
		switch {
		case err != nil:
		case m.kind == kindEnd:
			d = nil
		case m.kind == kindSchema:
			ended = ended && d == nil
			d, err = streamDecoder(m)
		case m.kind != kindDictionary && m.kind != kindBatch:
			err = errors.New("it is a tensor, or something else that is no batch")
		case d == nil:
			err = errors.New("it has no schema before it")
		case m.kind == kindDictionary:
			err = d.addDictionary(m)
		case c != nil && !c(row):
			row += m.rows()
		default:
			row += m.rows()
			batch, cause := d.batch(m)
			if err := visit(offset, batch, cause); err != nil {
				return false, err
			}
		}
		if err != nil {
			return false, permanent(fmt.Errorf("the Arrow message at byte %d: %w", offset, err))
		}
	}
	return ended && d == nil, nil
}

func streamDecoder(m message) (*decoder, error) {
	s, err := parseSchema(m.header)
	if err != nil {
		return nil, err
	}
	return newDecoder(s, maxBatchBytes), nil
}
