package text

import (
	"errors"
	"io"
	"math"
	"strings"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/content"
)

const (
	maxLineSize = 64 << 20
	readSize    = 64 << 10
)

// A scanner cuts a stream into lines. It makes one string of each block that it
// reads, and lines are parts of that, so a line costs no allocation.
type scanner struct {
	r      io.Reader
	raw    bool
	buf    []byte
	window string // read but not consumed
	offset int64  // of window
	lf     int    // there is no "\n" in window before this index
	hasCR  bool   // window may hold a "\r" that ends a line
	eof    bool
}

func newScanner(r io.Reader, raw bool) *scanner { return &scanner{r: r, raw: raw} }

func scanStretch(file content.File, offset, length int64, raw bool, yield LineFunc) error {
	// The byte before the stretch shows whether a line starts at its first byte.
	from := max(offset-1, 0)
	r := content.NewStretch(file, from, offset+length)
	defer r.Close()
	s := newScanner(r, raw)
	s.offset = from
	if offset > 0 {
		if err := s.skipLine(offset + length); err != nil {
			return err
		}
	}
	return s.scanUntil(offset+length, yield)
}

func (s *scanner) scanAll(yield LineFunc) error { return s.scanUntil(math.MaxInt64, yield) }

// scanUntil yields the lines that start before end.
func (s *scanner) scanUntil(end int64, yield LineFunc) error {
	for s.offset < end && (s.window != "" || !s.eof) {
		length, next := s.findEnd()
		if length > maxLineSize {
			return fault.Errorf(fault.TooLarge, "the line at byte %d is longer than the limit of %s",
				s.offset, bytesize.Size(maxLineSize))
		}
		if next < 0 {
			if err := s.fill(); err != nil {
				return err
			}
			continue
		}
		if err := yield(s.window[:length], s.offset); err != nil {
			return err
		}
		s.consume(next)
	}
	return nil
}

// skipLine drops the rest of a line, however long, but gives up at end.
func (s *scanner) skipLine(end int64) error {
	for s.offset < end {
		length, next := s.findEnd()
		if next >= 0 {
			s.consume(next)
			return nil
		}
		s.consume(length)
		if err := s.fill(); err != nil {
			return err
		}
	}
	return nil
}

// findEnd returns the length of the window's first line and the start of the
// next. If that takes more input, they are the length so far and -1.
func (s *scanner) findEnd() (length, next int) {
	w := s.window
	if i := strings.IndexByte(w[s.lf:], '\n'); i >= 0 {
		s.lf += i
	} else {
		s.lf = len(w)
	}
	if s.hasCR {
		switch cr := strings.IndexByte(w[:s.lf], '\r'); {
		case cr < 0:
		case cr+1 == len(w) && !s.eof:
			return cr, -1 // a "\n" may follow
		case cr+1 == s.lf && s.lf < len(w):
			return cr, cr + 2
		default:
			return cr, cr + 1
		}
	}
	switch {
	case s.lf < len(w):
		return s.lf, s.lf + 1
	case s.eof:
		return len(w), len(w)
	}
	return len(w), -1
}

func (s *scanner) consume(n int) {
	s.window, s.offset, s.lf = s.window[n:], s.offset+int64(n), max(s.lf-n, 0)
}

// fill about doubles a long window, so that a long line is copied only a few times.
func (s *scanner) fill() error {
	if s.buf == nil {
		s.buf = make([]byte, readSize)
	}
	want := len(s.window) + max(readSize, min(len(s.window), maxLineSize-len(s.window)))
	var window strings.Builder
	window.Grow(want)
	window.WriteString(s.window)
	for window.Len() < want && !s.eof {
		n, err := s.r.Read(s.buf[:min(readSize, want-window.Len())])
		window.Write(s.buf[:n])
		if s.eof = errors.Is(err, io.EOF); err != nil && !s.eof {
			return err
		}
	}
	s.window = window.String()
	s.hasCR = !s.raw && strings.IndexByte(s.window, '\r') >= 0
	return nil
}
