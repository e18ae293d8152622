package task

import (
	"errors"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/text"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// ReadLines passes the lines of the attempt's segments to yield. It sets the
// options' Encoding and Warn.
func (a *Attempt) ReadLines(opts text.Options, yield func(line string) error) (err error) {
	if name := a.Program.Encoding; name != "" {
		if opts.Encoding, err = text.LookupEncoding(name); err != nil {
			return err
		}
	}
	opts.Warn = a.warn
	var lines int64
	for _, segment := range a.Segments {
		a.file, a.offset = segment.File, -1
		err := a.readSegment(segment, opts, func(line string, offset int64) error {
			lines++
			a.offset = offset
			if err := yield(line); err != nil {
				return err
			}
			a.offset = -1
			return nil
		})
		if err != nil {
			return err
		}
		a.result.Counters["input_bytes"] += segment.Length
	}
	a.file = nil
	a.result.Counters["input_records"] += lines
	return nil
}

func (a *Attempt) readSegment(segment *pb.Segment, opts text.Options, yield text.LineFunc) error {
	file, err := a.fs.Open(a.ctx, segment.File.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	chunks, err := file.Chunks(a.ctx)
	if err != nil {
		return err
	}
	err = text.ReadLines(unpadded{file, chunks}, segment.Offset, segment.Length, opts, yield)
	if !errors.As(err, new(*text.NotTextError)) {
		return err
	}
	if segment.File.Explicit {
		return fault.Errorf(fault.Invalid, "%v", err)
	}
	a.warn(fmt.Sprint("skipped, since ", err))
	a.result.Counters["skipped_files"]++
	return nil
}

func (a *Attempt) warn(message string) {
	a.result.Warnings = append(a.result.Warnings, a.file.Name+": "+message)
}

// unpadded is a file without the zeros that record append leaves at the ends of chunks.
type unpadded struct {
	file   *gfs.File
	chunks []gfs.Chunk
}

func (u unpadded) Size() (size int64) {
	for _, chunk := range u.chunks {
		size += chunk.Length
	}
	return size
}

func (u unpadded) Section(offset, length int64) io.ReadCloser {
	r := &extentReader{file: u.file}
	for _, chunk := range u.chunks {
		if n := min(chunk.Length-offset, length); n > 0 {
			r.extents = append(r.extents, extent{chunk.Offset + offset, n})
			length -= n
		}
		offset = max(offset-chunk.Length, 0)
	}
	return r
}

type extent struct{ offset, length int64 }

// An extentReader opens each extent only when it gets there.
type extentReader struct {
	file    *gfs.File
	extents []extent
	current io.ReadCloser
}

func (r *extentReader) Read(p []byte) (int, error) {
	if r.current == nil {
		if len(r.extents) == 0 {
			return 0, io.EOF
		}
		r.current, r.extents = r.file.Section(r.extents[0].offset, r.extents[0].length), r.extents[1:]
	}
	n, err := r.current.Read(p)
	if errors.Is(err, io.EOF) {
		err = r.Close()
	}
	return n, err
}

func (r *extentReader) Close() error {
	if r.current == nil {
		return nil
	}
	current := r.current
	r.current = nil
	return current.Close()
}
