package source

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// unknownSize is that of a stream which has not ended.
const unknownSize = 1 << 62

// A stream is stdin or a pipe, as a file. What is read of it is kept on disk, so that it can be read again.
type stream struct {
	dir   string
	spool *os.File
	pipe  *os.File // nil for stdin

	mu     sync.Mutex // guards the rest, since a decompressor reads ahead
	source io.Reader
	kept   int64
	err    error // of the source, or io.EOF once that has been handed on
}

func (f *files) openStream(ctx context.Context, name string) (sizedFile, error) {
	if s := f.streams[name]; s != nil {
		return s, nil
	}
	dir, err := os.MkdirTemp("", "gfs-input-")
	if err != nil {
		return nil, err
	}
	s := &stream{dir: dir, source: f.opts.Stdin}
	f.streams[name] = s
	s.spool, err = os.Create(filepath.Join(dir, filepath.Base(name)))
	if err != nil {
		return nil, err
	}
	if name == search.Stdio {
		err = os.RemoveAll(dir) // nothing will open it by name, so not even a kill leaves it behind
	} else {
		s.pipe, err = localio.Open(ctx, name, os.O_RDONLY)
		s.source = s.pipe
	}
	if err != nil {
		return nil, err
	}
	s.source = localio.Reader(ctx, s.source)
	in, err := format.Detect(s, format.Hints{Name: name})
	if err == nil && in.Kind != format.Text && in.Kind != format.Records { // the others are read from their ends
		err = s.fill(unknownSize)
	}
	return s, err
}

// fill keeps the stream up to an offset, or to its end.
func (s *stream) fill(end int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil && s.kept < end {
		var n int64
		n, s.err = io.CopyN(s.spool, s.source, end-s.kept)
		s.kept += n
	}
	if errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

func (s *stream) Size() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		return unknownSize
	}
	return s.kept
}

func (s *stream) Section(offset, length int64) io.ReadCloser {
	return io.NopCloser(io.NewSectionReader(s, offset, length))
}

func (s *stream) ReadAt(p []byte, offset int64) (int, error) {
	if err := s.fill(offset + int64(len(p))); err != nil {
		return 0, err
	}
	return s.spool.ReadAt(p, offset)
}

// Close leaves the stream for the next look.
func (*stream) Close() error { return nil }

// handOn returns all of the stream, from its start. No more of it is kept.
func (s *stream) handOn() io.Reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	kept := io.NewSectionReader(s.spool, 0, s.kept)
	if errors.Is(s.err, io.EOF) {
		return kept
	}
	s.err = io.EOF
	return io.MultiReader(kept, s.source)
}

func (s *stream) remove() {
	s.spool.Close()
	s.pipe.Close()
	os.RemoveAll(s.dir)
}
