package block

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
)

const (
	// minRead is the least room that a read is given.
	minRead = 64 << 10
	// worthSeeking is about as many bytes as can be read in the time of a request.
	worthSeeking = 128 << 10
)

// DamageError is a range of bytes, [Start, End), that holds no sound block.
type DamageError struct {
	Start, End int64
	Cause      error
}

func (d *DamageError) Error() string { return d.Cause.Error() }

// Block is a block whose checksums have verified.
type Block struct {
	Header
	Offset  int64
	payload []byte
}

// End returns the offset after the block.
func (b *Block) End() int64 { return b.Offset + int64(b.Size()) }

// Scanner finds the blocks of a stream that start before a given end. It owns
// the damage from each of those to the next marker, so that the scanners of
// adjoining ranges report every block, and all damage, once.
type Scanner struct {
	source io.Reader
	failed error // the source's, which it need not repeat
	end    int64
	adrift bool // it may be inside a block of the range before

	buffer  []byte
	window  []byte // of buffer: read, and not yet consumed
	offset  int64  // of window
	scratch []byte
}

// NewScanner returns a scanner of a source that is positioned at start. With
// adrift, it passes over whatever precedes the first marker.
func NewScanner(source io.Reader, start, end int64, adrift bool) *Scanner {
	return &Scanner{source: source, offset: start, end: end, adrift: adrift}
}

// Sniff reports whether a stream has something other than a block after its padding, or else a topic's block.
func Sniff(source io.Reader) (foreign, inTopic bool, _ error) {
	s := NewScanner(source, 0, math.MaxInt64, false)
	// It may be the marker that has turned into zeros.
	if err := s.fill(HeaderBytes + ExtraBytes); err != nil || startsBlock(s.window) {
		return false, DetectTopic(s.window), err
	}
	if err := s.skipPadding(); err != nil {
		return false, false, err
	}
	if err := s.fill(HeaderBytes + ExtraBytes); err != nil {
		return false, false, err
	}
	return len(s.window) > 0 && !startsBlock(s.window), DetectTopic(s.window), nil
}

// Offset returns the position after all that Next has returned.
func (s *Scanner) Offset() int64 { return s.offset }

// Next returns a block that is valid until the next call. After a *DamageError it
// can go on, and so it can after io.EOF, if the source has grown.
func (s *Scanner) Next() (Block, error) {
	h, err := s.header()
	if err != nil {
		return Block{}, err
	}
	return s.verify(h)
}

// NextHeader is Next for a caller that wants no records. It seeks past a large
// payload, which it neither reads nor verifies. The source must be an [io.Seeker].
func (s *Scanner) NextHeader() (Block, error) {
	h, err := s.header()
	if err != nil {
		return Block{}, err
	}
	b := Block{Header: h, Offset: s.offset}
	if h.Size()-len(s.window) > worthSeeking {
		s.window, s.offset = nil, b.End()
		_, err := s.source.(io.Seeker).Seek(s.offset, io.SeekStart)
		return b, err
	}
	if err := s.fillBlock(h); err != nil {
		return Block{}, err
	}
	s.consume(h.Size())
	return b, nil
}

// header moves to the next block, and returns its header.
func (s *Scanner) header() (Header, error) {
	if s.adrift {
		if err := s.findMarker(s.end); err != nil {
			return Header{}, err
		}
		if s.offset >= s.end {
			return Header{}, io.EOF
		}
		s.adrift = false
	}
	if err := s.skipPadding(); err != nil {
		return Header{}, err
	}
	if err := s.fill(HeaderBytes); err != nil {
		return Header{}, err
	}
	if len(s.window) == 0 || s.offset >= s.end && bytes.HasPrefix(s.window, marker) {
		return Header{}, io.EOF
	}
	h, cause := parseHeader(s.window)
	if h.extended && errors.Is(cause, errCutOff) {
		if err := s.fill(h.headerBytes()); err != nil {
			return Header{}, err
		}
		h, cause = parseHeader(s.window)
	}
	if errors.Is(cause, errNewer) {
		return Header{}, cause
	} else if cause != nil {
		return Header{}, s.skipDamage(cause)
	}
	return h, nil
}

func (s *Scanner) fillBlock(h Header) error {
	if err := s.fill(h.Size()); err != nil || len(s.window) >= h.Size() {
		return err
	}
	return s.skipDamage(errCutOff)
}

func (s *Scanner) verify(h Header) (Block, error) {
	if err := s.fillBlock(h); err != nil {
		return Block{}, err
	}
	b := Block{h, s.offset, s.window[h.headerBytes():h.Size()]}
	if xxhash.Sum64(b.payload) != h.payloadSum {
		return Block{}, s.skipDamage(errPayload)
	}
	s.consume(h.Size())
	return b, nil
}

// Records decodes, once, the block that Next has just returned. They are valid until the next one.
func (s *Scanner) Records(b *Block) (Batch, error) {
	batch, err := decode(&b.Header, b.payload, &s.scratch)
	if err != nil {
		return batch, &DamageError{b.Offset, b.End(), err}
	}
	return batch, nil
}

func (s *Scanner) consume(n int) { s.window, s.offset = s.window[n:], s.offset+int64(n) }

// fill reads until the window has n bytes or the source ends. The buffer grows
// with the bytes that arrive, never on the word of a header.
func (s *Scanner) fill(n int) error {
	for len(s.window) < n {
		if s.failed != nil {
			return s.failed
		}
		if len(s.window) == 0 {
			s.window = s.buffer[:0]
		}
		if cap(s.window)-len(s.window) < minRead || cap(s.window) < n && n <= cap(s.buffer) {
			s.buffer = slices.Grow(s.buffer[:0], 2*len(s.window)+minRead)
			s.window = append(s.buffer, s.window...)
		}
		// Reading little past what is needed leaves little to move to the front.
		room := s.window[len(s.window):min(cap(s.window), max(n+HeaderBytes+ExtraBytes, len(s.window)+minRead))]
		read, err := s.source.Read(room)
		if s.window = s.window[:len(s.window)+read]; errors.Is(err, io.EOF) {
			return nil
		}
		s.failed = err
	}
	return nil
}

var zeros [512]byte

func (s *Scanner) skipPadding() error {
	for {
		if err := s.fill(1); err != nil || len(s.window) == 0 || s.window[0] != 0 {
			return err
		}
		for bytes.HasPrefix(s.window, zeros[:]) {
			s.consume(len(zeros))
		}
		s.consume(len(s.window) - len(bytes.TrimLeft(s.window, "\x00")))
	}
}

// findMarker moves to the next marker, to the source's end, or past limit.
func (s *Scanner) findMarker(limit int64) error {
	for s.offset < limit {
		if err := s.fill(len(marker)); err != nil {
			return err
		}
		if len(s.window) < len(marker) {
			s.consume(len(s.window))
			break
		}
		if i := bytes.Index(s.window, marker); i >= 0 {
			s.consume(i)
			break
		}
		s.consume(len(s.window) - len(marker) + 1)
	}
	return nil
}

func (s *Scanner) skipDamage(cause error) error {
	start := s.offset
	s.consume(1)
	if err := s.findMarker(math.MaxInt64); err != nil {
		return err
	}
	return &DamageError{start, s.offset, cause}
}
