package task

import (
	"errors"
	"io"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A source is a segment whose file is open.
type source struct {
	*pb.Segment
	*openFile
}

// An openFile is a file, and what it has turned out to be.
type openFile struct {
	unpadded unpadded
	input    *format.Input
	topic    *topic.File // nil unless the file is one
	lastID   recordio.ID // of the record that input has last passed on as a line
	adrift   bool        // it is read from the middle, and what lies before is not to be read at all
}

// open returns the i-th segment. It stays open until release, so a survey's look
// at a file that turns out to be text is not paid for again.
func (a *Attempt) open(i int) (*source, error) {
	segment := a.Segments[i]
	a.at = Position{File: segment.File}
	a.beacon.Segment, a.beacon.Offset, a.beacon.Line = int64(i)+1, 0, 0
	a.Step()
	if s := a.sources[i]; s != nil {
		return s, nil
	}
	if last := a.topic; last != nil && last.File.Path == segment.File.Path {
		a.sources[i] = &source{segment, last.openFile}
		return a.sources[i], nil
	}
	file, chunks, err := a.openStored(segment.File)
	if err != nil {
		return nil, err
	}
	s := &source{segment, &openFile{unpadded: cut(file, chunks, segment.File), adrift: a.looks && segment.Offset > 0}}
	if s.input, err = a.detect(s); err != nil {
		file.Close()
		return nil, err
	}
	if t, ok := file.(*topic.File); ok {
		s.topic, s.input.Kind, a.topic = t, format.Records, s
	}
	a.sources[i] = s
	return s, nil
}

func (a *Attempt) detect(s *source) (_ *format.Input, err error) {
	hints := format.Hints{Name: s.File.Name, Found: !s.File.Explicit, Warn: a.Warn}
	if name := a.Program.GetEncoding(); name != "" && !s.File.Intermediate {
		if hints.Encoding, err = text.LookupEncoding(name); err != nil {
			return nil, err
		}
	}
	hints.Records = func(yield text.LineFunc) error {
		return s.whole().readRecords(func(r recordio.Record) error {
			s.lastID = r.ID
			return yield(string(r.Data), r.Offset)
		})
	}
	input, err := format.Detect(s.unpadded, hints)
	if err != nil || hints.Encoding == nil || !badrecord.Is(input.Head) {
		return input, err
	}
	hints.Encoding = nil // it is for the records within
	return format.Detect(s.unpadded, hints)
}

// whole returns the segment that is all of the file.
func (s *source) whole() *source {
	return &source{&pb.Segment{File: s.File, Length: s.FileLength, FileLength: s.FileLength}, s.openFile}
}

func (a *Attempt) release(i int) {
	a.sources[i].unpadded.file.Close()
	delete(a.sources, i)
}

// padded is a file as its users see it.
type padded unpadded

func (p padded) Size() int64 {
	if len(p.chunks) == 0 {
		return 0
	}
	last := p.chunks[len(p.chunks)-1]
	return last.Offset + last.Length
}

func (p padded) Section(offset, length int64) io.ReadCloser { return p.file.Section(offset, length) }

// locate turns an offset that does not count padding into one that does.
func (p padded) locate(offset int64) int64 {
	for _, chunk := range p.chunks {
		if offset < chunk.Length {
			return chunk.Offset + offset
		}
		offset -= chunk.Length
	}
	return p.Size()
}

// unpadded is a file without the zeros that record append leaves at the ends of chunks.
type unpadded struct {
	file   File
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
	file    File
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
