package task

import (
	"errors"
	"io"
	"iter"
	"os"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/text"
)

// textBatch is how much text is made ready at once.
const textBatch = 32 << 10

// Head returns the start of the file.
func (s *Split) Head() []byte {
	if s.original != nil {
		s.original.sawHead = true
	}
	return s.input.Head
}

// Text returns all the file's lines, each ended by an LF.
func (s *Split) Text() io.Reader {
	next, stop := iter.Pull2(func(yield func([]byte, error) bool) {
		var batch []byte
		var top strings.Builder
		stopped := errors.New("the reader was left")
		err := s.input.Lines(text.All, text.Options{}, func(line string, _ int64) error {
			s.attempt.Step()
			batch = append(append(batch, line...), '\n')
			if s.original.noteHeader(&top, line) || len(batch) >= textBatch {
				if !yield(batch, nil) {
					return stopped
				}
				batch = batch[:0]
			}
			return nil
		})
		if !errors.Is(err, stopped) {
			yield(batch, err)
		}
	})
	s.closers = append(s.closers, stop)
	return &batchReader{next: next}
}

type batchReader struct {
	next func() ([]byte, error, bool)
	rest []byte
	err  error // comes after rest
}

func (r *batchReader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		var more bool
		if r.rest, r.err, more = r.next(); !more {
			r.err = io.EOF
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// Bytes gives random access to the whole file. A compressed one is first unpacked to the local disk.
func (s *Split) Bytes() (*io.SectionReader, error) {
	if s.input.Compression == "" {
		return format.RandomAccess(s.input.File()), nil
	}
	stream, err := s.input.Open()
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	dir := os.TempDir()
	if !s.attempt.looks {
		dir = s.attempt.scratch()
	}
	file, err := os.CreateTemp(dir, "unpacked")
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, func() { _, _ = file.Close(), os.Remove(file.Name()) })
	size, err := io.Copy(file, stream)
	return io.NewSectionReader(file, 0, size), err
}
