package text

import (
	"errors"
	"io"
	"strings"
	"unsafe"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// MaxLine is the limit on a line's bytes.
	MaxLine  = 64 << 20
	readSize = 64 << 10
)

// A scanner cuts a stream into lines. It makes one string of each block that it
// reads, and lines are parts of that, so a line costs no allocation.
type scanner struct {
	*decoder
	r        io.Reader
	block    []byte // that holds window
	window   string // read but not consumed
	offset   int64  // of window
	lf       int    // there is no "\n" in window before this index
	hasCR    bool   // window may hold a "\r" that ends a line
	cleanEnd int64  // the lines that end before this offset need no decoding
	eof      bool
}

func (s *scanner) scan(span Span, yield LineFunc) error {
	for s.offset < span.End || span.More != nil && span.More() {
		start := s.offset
		length, next := s.findEnd()
		for next < 0 && length <= MaxLine {
			s.dropZeros()
			if err := s.fill(); err != nil {
				return err
			}
			length, next = s.findEnd()
		}
		if length > MaxLine {
			return fault.Errorf(fault.TooLarge, "the line at byte %d is longer than the limit of %s", start, bytesize.Size(MaxLine))
		}
		if next == 0 {
			return nil
		}
		line, end := s.window[:length], s.window[length:next]
		if s.KeepEnds {
			line = s.window[:next]
		}
		s.consume(next)
		var err error
		if s.offset <= s.cleanEnd {
			s.show(line[:length], end)
			err = yield(line, start)
		} else {
			err = s.yieldDecoded(line[:length], end, start, yield)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) yieldDecoded(line, end string, offset int64, yield LineFunc) error {
	if s.window == "" && !s.eof && strings.HasSuffix(line, EndOfFile) { // to see whether the line is the last
		line, end = strings.Clone(line), strings.Clone(end)
		if err := s.fill(); err != nil {
			return err
		}
	}
	tidied, ok := s.tidy(line, s.window == "" && s.eof)
	if !ok {
		return nil
	}
	s.show(line, end)
	line, err := s.decode(tidied, offset)
	if err != nil {
		return err
	}
	if s.KeepEnds {
		line += end
	}
	return yield(line, offset)
}

func (s *scanner) show(line, end string) {
	if s.Tap != nil {
		s.Tap(line, end)
	}
}

// dropZeros keeps a hole of any length from counting as a long line. It leaves one zero for tidy.
func (s *scanner) dropZeros() {
	if !s.Raw {
		s.consume(max(len(s.window)-len(strings.TrimLeft(s.window, "\x00"))-1, 0))
	}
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
	held := len(s.window)
	size := max(readSize, held+min(max(held, readSize/2), MaxLine+readSize-held))
	if !s.Borrowed || size != len(s.block) {
		s.block = make([]byte, size)
	}
	block := s.block
	n := copy(block, s.window)
	for n < len(block) && !s.eof {
		more, err := s.r.Read(block[n:])
		n, s.eof = n+more, errors.Is(err, io.EOF)
		if err != nil && !s.eof {
			return err
		}
	}
	s.window = unsafe.String(unsafe.SliceData(block), n) // nothing writes to the block again while its lines are valid
	s.hasCR = !s.Raw && strings.IndexByte(s.window, '\r') >= 0
	if whole := s.window[:strings.LastIndexByte(s.window, '\n')+1]; s.clean(whole) {
		s.cleanEnd = s.offset + int64(len(whole))
	}
	return nil
}
