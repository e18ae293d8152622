package gateway

import (
	"bytes"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// sliceBytes is the memory that refers to one record.
const sliceBytes = 24

// parseBody returns the records of a body, whose memory they use. It finds lines as gfs append does.
func parseBody(body []byte, in form, batchBytes int, memory *claim) ([][]byte, error) {
	rest, err := toUTF8(body, memory)
	if err != nil {
		return nil, err
	}
	ends := bytes.Count(rest, []byte("\n"))
	if ends*recordOverhead > batchBytes {
		return nil, errOverLimit
	}
	if err := memory.grow((ends + 1) * sliceBytes); err != nil {
		return nil, err
	}
	records, size := make([][]byte, 0, ends+1), 0
	for len(rest) > 0 {
		line, n := text.UTF8.Cut(rest)
		if n == 0 { // the last line needs no end
			line, n = rest, len(rest)
		}
		record, err := in.decode(line)
		if err != nil {
			return nil, badRequest.errorf("line %d: %v", len(records)+1, err)
		}
		records, rest = append(records, record), rest[n:]
		size += len(record) + recordOverhead
	}
	if size > batchBytes {
		return nil, errOverLimit
	}
	return records, nil
}

// toUTF8 obeys a byte-order mark, and refuses what cannot be lines.
func toUTF8(body []byte, memory *claim) ([]byte, error) {
	encoding, markBytes, err := format.DetectStream(body)
	if err != nil {
		return nil, badEncoding.errorf("the body %v", err)
	}
	if recordio.Detect(body) {
		return nil, badEncoding.errorf("the body is a record file; send its records, as a GET with format=envelope gives them")
	}
	if encoding != text.UTF8 {
		if err := memory.grow(2 * len(body)); err != nil {
			return nil, err
		}
	}
	return encoding.Decode(body[markBytes:]), nil
}
