package recordio

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// stream is the source of one record file. It drops duplicates by a mark for each producer.
type stream struct {
	inspector
	bytes   io.Reader
	cfg     ReaderConfig
	only    *ProducerID    // if set, all others are passed over
	scanner *block.Scanner // nil until the first read

	marks Marks
	last  block.Block // that had a new record
	skip  int64       // how many new records to pass over, without decoding them

	savedBy *CursorFile // if set, it wants to know which marks have moved
	moved   Marks
}

func newStream(r io.Reader, cfg ReaderConfig) *stream {
	s := &stream{inspector: inspector{salvage: cfg.Salvage}, bytes: r, cfg: cfg, marks: Marks{}}
	if cfg.Split != nil {
		maps.Copy(s.marks, cfg.Split.Before)
	}
	maps.Copy(s.marks, cfg.After.marks)
	return s
}

var errForeignCursor = fault.Errorf(fault.Invalid, "the cursor is from another file")

// position refuses what only a topic can do, and carries out Last and FromEnd.
func (s *stream) position() error {
	switch err := s.cfg.check(); {
	case err != nil:
		return err
	case !s.cfg.Since.IsZero() || !s.cfg.Until.IsZero():
		return fault.Errorf(fault.Invalid, "only a topic can be read by time")
	case s.cfg.After.inTopic:
		return fault.Errorf(fault.Invalid, "the cursor is from a topic, not from this file")
	case s.cfg.After.marks != nil:
		return nil
	case s.cfg.FromEnd:
		_, err = s.count()
		return err
	case s.cfg.Last > 0:
		return s.skipToLast()
	}
	return nil
}

func (s *stream) skipToLast() error {
	errNoSeek := fault.Errorf(fault.Invalid, "finding the last records takes two passes, which a pipe does not allow")
	seeker, ok := s.bytes.(io.Seeker)
	if !ok {
		return errNoSeek
	}
	ahead := newStream(s.bytes, s.cfg)
	if s.salvage != nil {
		ahead.salvage = func(*DamageError) {} // the second pass reports it
	}
	total, err := ahead.count()
	if err != nil {
		return err
	}
	if _, err := seeker.Seek(0, io.SeekStart); err != nil {
		return errNoSeek
	}
	s.skip = max(total-s.cfg.Last, 0)
	return nil
}

func (s *stream) next() (block.Block, block.Batch, error) {
	for {
		b, batch, err := s.take()
		if err = s.passDamage(err, ""); err != nil || batch.Count > 0 {
			return b, batch, err
		}
	}
}

// take reads one block, which may have nothing new.
func (s *stream) take() (b block.Block, batch block.Batch, err error) {
	resuming := s.scanner == nil && s.cfg.After.marks != nil
	if s.scanner == nil {
		if err := s.start(); err != nil {
			return b, batch, err
		}
	}
	from := s.scanner.Offset()
	b, err = s.scanner.Next()
	if _, damage := errors.AsType[*block.DamageError](err); resuming {
		if errors.Is(err, io.EOF) || damage || err == nil && (b.Offset != from || b.Sum != s.cfg.After.sum) {
			return b, batch, errForeignCursor
		}
	}
	if err != nil || s.only != nil && *s.only != b.Producer {
		return b, batch, err
	}
	seen, err := s.seen(&b, resuming)
	if err != nil || seen == b.Count {
		return b, batch, err
	}
	skipped := int(min(s.skip, int64(b.Count-seen)))
	if seen+skipped < b.Count {
		if batch, err = s.scanner.Records(&b); err != nil {
			return b, block.Batch{}, err
		}
		for range seen + skipped {
			batch.Pop()
		}
	}
	s.last, s.skip = b, s.skip-int64(skipped)
	if !b.Has(block.InTopic) {
		s.marks[b.Producer] = b.Next()
		if s.savedBy != nil {
			s.moved[b.Producer] = b.Next()
		}
	}
	return b, batch, nil
}

// seen returns how many of a block's records have been read before.
func (s *stream) seen(b *block.Block, resuming bool) (int, error) {
	if b.Has(block.InTopic) {
		if err := s.checkInTopic(b); err != nil || !resuming {
			return 0, err
		}
		defer delete(s.marks, b.Producer) // a segment's cursor has only the mark for its own block
	}
	seen, err := s.overlap(b, s.marks[b.Producer])
	if !resuming {
		s.counts.Duplicates += int64(seen)
	}
	return seen, err
}

func (s *stream) start() error {
	start, end := int64(0), int64(math.MaxInt64)
	if s.cfg.Split != nil {
		start, end = s.cfg.Split.Start, s.cfg.Split.End
	}
	adrift := start > 0
	if s.cfg.After.marks != nil {
		start, adrift = s.cfg.After.offset, false
	}
	s.scanner = block.NewScanner(s.bytes, start, end, adrift)
	if start == 0 {
		return nil
	}
	if seeker, ok := s.bytes.(io.Seeker); ok {
		if _, err := seeker.Seek(start, io.SeekStart); err == nil {
			return nil
		} // a pipe is an *os.File too
	}
	if _, err := io.CopyN(io.Discard, s.bytes, start); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// count takes in the marks up to the end, and decodes no record.
func (s *stream) count() (int64, error) {
	owed := s.skip
	s.skip = math.MaxInt64
	_, _, err := s.next()
	passed := math.MaxInt64 - s.skip
	if s.skip = 0; errors.Is(err, io.EOF) {
		err = nil
	}
	return max(passed-owed, 0), err
}

func (s *stream) cursor(unread int) Cursor {
	if s.last.Count == 0 {
		return s.cfg.After
	}
	c := Cursor{offset: s.last.Offset, sum: s.last.Sum, marks: maps.Clone(s.marks)}
	c.marks[s.last.Producer] = s.last.Next() - uint64(unread)
	return c
}

var errNotFollowable = fault.Errorf(fault.Invalid, "only a whole file in a cluster can be followed")

func (*stream) wait(context.Context) error { return errNotFollowable }

func (*stream) close() error { return nil }
