package format

import (
	"errors"
	"io"
)

// tailSize is how far beyond its end a stretch first asks for the last line or block.
const tailSize = 128 << 10

// A Stretch reads from an offset to the end of the file, in sections, so that
// read-ahead does not fetch much of the next stretch from another machine.
type Stretch struct {
	file    File
	offset  int64 // of the next section
	end     int64
	section io.ReadCloser
	left    int64 // of the section
}

// NewStretch returns a reader from start that is expected to stop soon after end.
func NewStretch(file File, start, end int64) *Stretch {
	return &Stretch{file: file, offset: start, end: end}
}

func (r *Stretch) Read(p []byte) (int, error) {
	if r.section == nil {
		length := int64(8 * tailSize)
		if r.offset <= r.end {
			length = r.end - r.offset + tailSize
		}
		if length = min(length, r.file.Size()-r.offset); length <= 0 {
			return 0, io.EOF
		}
		r.section = r.file.Section(r.offset, length)
		r.offset, r.left = r.offset+length, length
	}
	n, err := r.section.Read(p)
	r.left -= int64(n)
	if errors.Is(err, io.EOF) && r.left == 0 { // a stream of unknown size ends sooner
		err = r.Close()
	}
	return n, err
}

// Seek supports only [io.SeekStart].
func (r *Stretch) Seek(offset int64, whence int) (int64, error) {
	if whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	r.offset = offset
	return offset, r.Close()
}

// Close ends the read-ahead.
func (r *Stretch) Close() error {
	if r.section == nil {
		return nil
	}
	section := r.section
	r.section = nil
	return section.Close()
}
