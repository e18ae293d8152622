// Package sized reads a file in a cluster up to a size that is known, so that
// finding its end costs no call.
package sized

import (
	"errors"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
)

// File ends at Size, which its user raises as the file grows.
type File struct {
	*gfs.File
	Size int64
	// Salvage makes Read give damage in place of the bytes that the cluster has lost.
	Salvage bool

	offset int64
}

// Scan returns a scanner of the blocks that start from start to end.
func (f *File) Scan(start, end int64, adrift bool) *block.Scanner {
	f.offset = start
	return block.NewScanner(f, start, end, adrift)
}

// Seek takes offsets from the start only.
func (f *File) Seek(offset int64, _ int) (int64, error) {
	f.offset = offset
	return offset, nil
}

func (f *File) Read(p []byte) (int, error) {
	if f.offset >= f.Size {
		return 0, io.EOF
	}
	if _, err := f.File.Seek(f.offset, io.SeekStart); err != nil {
		return 0, err
	}
	p = p[:min(int64(len(p)), f.Size-f.offset)]
	n, err := f.File.Read(p)
	if errors.Is(err, io.EOF) {
		// Taken for the end, it would hide records from a reader or from a named producer's comparison.
		return 0, fmt.Errorf("it ends at byte %d, though it had %d bytes: %w", f.offset, f.Size, io.ErrUnexpectedEOF)
	}
	if f.Salvage && errors.Is(err, gfs.ErrCorrupt) {
		const checksummed = 64 << 10
		n, err = min(len(p), int(checksummed-f.offset%checksummed)), nil
		for i := range p[:n] {
			p[i] = 0xFF
		}
	}
	f.offset += int64(n)
	return n, err
}
