package logship

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/text"
)

// drain ships the whole lines of a file, up to the size that it had at the start of the pass.
// If the writer has left the file, what follows them is a line too.
func (s *shipper) drain(f *file, over bool) error {
	if f.size == f.drained.size && f.modified == f.drained.modified && (!over || f.is(finished)) {
		return nil
	}
	if f.size != f.Offset {
		f.Flags &^= finished
	}
	for size := s.out.batchBytes; ; {
		w, err := s.read(f, size)
		if err != nil || f.truncated {
			return err
		}
		last := w.start+int64(len(w.data)) >= f.size
		records, taken, failure := s.cut(f, w.unread(f), last && over)
		rest := len(w.unread(f)) - taken
		if taken > 0 {
			w.advance(f, taken)
			if err := s.send(records, f); err != nil {
				return err
			}
		}
		switch {
		case failure != nil:
			return failure
		case last && (taken == 0 || rest == 0):
			f.drained = f.status
			s.noteEnd(f, rest, over)
			return nil
		case taken == 0:
			size *= 2 // cut fails before this outgrows the longest line
		default:
			size = s.out.batchBytes
		}
	}
}

func (s *shipper) noteEnd(f *file, rest int, over bool) {
	switch {
	case over:
		f.Flags |= finished
	case rest > 0 && !s.cfg.Follow && !f.is(copied):
		s.warn("line %d of %s has no newline yet, so it is left for a later run", f.Lines+1, f.name)
	}
}

// A window is a part of a file that starts far enough before the mark to give the next fingerprint.
type window struct {
	start      int64
	data, head []byte
}

func (w window) unread(f *file) []byte { return w.data[f.Offset-w.start:] }

func (w window) advance(f *file, n int) {
	f.Offset += int64(n)
	passed := w.data[:f.Offset-w.start]
	if w.start == 0 {
		w.head = passed[:min(len(passed), windowBytes)]
	}
	f.Sum = fingerprintOf(w.head, passed[max(0, len(passed)-windowBytes):])
}

// read gets up to size bytes after the mark, or finds that the file was truncated. It checks the
// fingerprint after reading, so that bytes from after a truncation are never taken to follow the mark.
func (s *shipper) read(f *file, size int) (window, error) {
	w := window{start: max(0, f.Offset-windowBytes)}
	length := int(min(f.size, f.Offset+int64(size)) - w.start)
	if f.truncated {
		return w, nil
	}
	s.out.free.data = slices.Grow(s.out.free.data[:0], length)
	w.data = s.out.free.data[:length]
	_, err := f.handle.ReadAt(w.data, w.start)
	var sum uint64
	if err == nil {
		sum, w.head, err = f.fingerprint(f.Offset)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return w, err
	}
	f.truncated = err != nil || sum != f.Sum
	return w, nil
}

// cut returns a batch of lines from the start of data, and how many bytes they took, even with an error.
// It brings the mark up to date, but for its offset. With final, data ends the file for good.
func (s *shipper) cut(f *file, data []byte, final bool) (records [][]byte, taken int, err error) {
	if f.Offset == 0 && !format.CanDetectStream(data) && !final {
		return nil, 0, nil
	}
	taken, err = s.preamble(f, data)
	if err != nil {
		return nil, 0, err
	}
	encoding := s.encoding(f)
	records = s.out.free.records[:0]
	defer func() { s.out.free.records = records }()
	for room := s.out.batchBytes; taken < len(data); {
		rest := data[taken:]
		line, n := encoding.Cut(rest)
		whole := n > 0
		if !whole && final && !f.is(copied) {
			line, n = encoding.Decode(rest), len(rest)
		}
		long := len(line) > s.out.maxLine || n == 0 && len(rest) > encoding.Longest(s.out.maxLine)
		if long && !f.is(skipping) {
			if err := s.refuseOrSkip(f); err != nil {
				return records, taken, err
			}
		}
		room -= len(line) + recordOverhead
		switch {
		case n == 0 && f.is(skipping):
			return records, len(data) - len(rest)%encoding.Unit(), nil
		case f.is(skipping):
		case n == 0, room < 0 && len(records) > 0:
			return records, taken, nil
		case !whole:
			s.warn("line %d of %s never got its newline before the file was rotated; it is stored as it is", f.Lines+1, f.name)
			fallthrough
		default:
			records = append(records, line)
		}
		taken += n
		f.Lines++
		f.Flags &^= skipping | inHole
	}
	return records, taken, nil
}

func (s *shipper) refuseOrSkip(f *file) error {
	if !s.cfg.SkipLong {
		return fault.Errorf(fault.TooLarge, "line %d of %s is over the limit of %d bytes for a record; only the lines before it are stored",
			f.Lines+1, f.name, s.out.maxLine)
	}
	s.warnLost("line %d of %s is over the limit of %d bytes for a record, and is skipped", f.Lines+1, f.name, s.out.maxLine)
	f.Flags |= skipping
	return nil
}

func (s *shipper) encoding(f *file) text.Form {
	if s.cfg.Raw {
		return text.Raw
	}
	return f.Encoding
}

// preamble returns how many bytes come before a file's first line: a byte-order mark, or the
// hole that a writer without O_APPEND leaves when it goes on at its offset in a truncated file.
func (s *shipper) preamble(f *file, data []byte) (int, error) {
	if f.Offset == 0 && !s.cfg.Raw {
		encoding, markBytes, err := format.DetectStream(data)
		if err != nil {
			return 0, fault.Errorf(fault.Invalid, "%s %v", f.name, err)
		}
		if markBytes > 0 { // without one, a truncated file keeps the encoding that it had
			f.Encoding = encoding
			return markBytes, nil
		}
	}
	if f.Offset == 0 && !f.is(inHole) && bytes.HasPrefix(data, make([]byte, 4)) {
		s.warnLost("%s starts with NULs, as a file does that was truncated under its writer; they are skipped", f.name)
		f.Flags |= inHole
	}
	if !f.is(inHole) {
		return 0, nil
	}
	hole := len(data) - len(bytes.TrimLeft(data, "\x00"))
	return hole - hole%s.encoding(f).Unit(), nil
}
