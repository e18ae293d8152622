package webhdfs

import (
	"errors"
	"io"
	"math"
	"strconv"
)

// open finds what it can wrong in the first step, where every client looks at the status.
func open(r *request) error {
	offset, length := r.number("offset", 0, 0), r.number("length", 0, math.MaxInt64)
	if r.err != nil {
		return r.err
	}
	file, info, err := r.fs.Open(r.path)
	if err != nil {
		return lookupError(err)
	}
	defer file.Close()
	if offset > info.Size() {
		return endOfFile.errorf("the offset %d is past the end of %s, which has %d bytes", offset, r.path, info.Size())
	}
	length = min(length, info.Size()-offset)
	if !r.reading || length == 0 {
		// Only reading shows whether the caller may.
		if _, err := file.ReadAt(make([]byte, 1), info.Size()); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	if !r.reading {
		return r.redirect()
	}
	if err := r.beginTransfer(); err != nil {
		return err
	}
	header := r.response.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", "attachment")
	header.Set("Content-Length", strconv.FormatInt(length, 10))
	section := file.Section(offset, length)
	defer section.Close()
	_, err = io.Copy(r, section)
	return err
}
