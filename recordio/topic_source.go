package recordio

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/recordio/internal/sized"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// topicSource reads a topic's segments in turn. All that it keeps is a position.
type topicSource struct {
	inspector
	ctx         context.Context
	topic       *topic.Topic
	skipExpired func(*ExpiredError)

	at   topic.Position // of the next block
	last block.Block    // that gave records
	// placed is false for as long as the reader wants whatever is oldest, and so misses nothing when that expires.
	placed bool
	// end is where reading stops until the next wait. Its offset is the segment's size, once that has been opened.
	end   topic.Place
	until *limit

	segment *topic.Segment // at.Segment, or nil if that is not open
	file    *sized.File
	whole   bool // file has its final size
	scanner *block.Scanner
}

func (s *topicSource) next() (block.Block, block.Batch, error) {
	for !s.stopped() {
		b, batch, err := s.step()
		if s.segment != nil {
			err = s.passDamage(s.segment.Explain(s.ctx, err), s.segment.Name())
		}
		if errors.Is(err, topic.ErrExpired) {
			err = s.catchUp()
		}
		if err != nil || batch.Count > 0 {
			return b, batch, err
		}
	}
	return block.Block{}, block.Batch{}, io.EOF
}

func (s *topicSource) stopped() bool {
	return s.until != nil && s.until.reached && !s.at.Before(s.until.Place)
}

// step opens a segment, takes one block, or leaves a segment.
func (s *topicSource) step() (b block.Block, batch block.Batch, err error) {
	if s.segment == nil {
		return b, batch, s.open()
	}
	b, err = s.scanner.Next()
	switch {
	case errors.Is(err, io.EOF) && s.at.Segment < s.end.Segment:
		if s.leave(); s.whole { // or else it is opened again, to learn its final size
			s.at.Place = topic.Place{Segment: s.at.Segment + 1}
		}
		return b, batch, nil
	case err == nil && s.isLimit(&b):
		s.until.Position, s.until.reached = s.at, true
		return b, batch, nil
	case err == nil:
		batch, err = s.take(&b)
	}
	if s.salvage != nil && errors.As(err, new(*block.DamageError)) {
		s.at.Offset, s.at.Skip = s.scanner.Offset(), 0
	}
	return b, batch, err
}

func (s *topicSource) isLimit(b *block.Block) bool {
	if s.until == nil || (topic.Place{Segment: s.at.Segment, Offset: b.Offset}).Before(s.until.Place) {
		return false
	}
	return s.until.reached || b.Count > 0 && !time.Unix(0, b.Time).Before(s.until.time)
}

func (s *topicSource) take(b *block.Block) (block.Batch, error) {
	if !b.Has(block.InTopic) {
		return block.Batch{}, &block.DamageError{Start: b.Offset, End: b.End(), Cause: errors.New("the block does not belong in a topic")}
	}
	if s.at.Skip > 0 && s.at.Skip >= b.Count {
		return block.Batch{}, errForeignTopic
	}
	if err := s.checkInTopic(b); err != nil {
		return block.Batch{}, err
	}
	batch, err := s.scanner.Records(b)
	if err != nil {
		return block.Batch{}, err
	}
	for range s.at.Skip {
		batch.Pop()
	}
	s.at.Offset, s.at.Skip, s.at.Number = b.End(), 0, s.at.Number+int64(batch.Count)
	s.last, s.placed = *b, true
	return batch, nil
}

func (s *topicSource) open() error {
	segment, err := s.topic.Segment(s.ctx, s.at.Segment)
	if errors.Is(err, topic.ErrMissing) && s.salvage != nil && s.at.Segment < s.end.Segment {
		s.at.Place, s.at.Skip = topic.Place{Segment: s.at.Segment + 1}, 0
		return s.passDamage(&block.DamageError{Cause: err}, "")
	}
	if err != nil {
		return err
	}
	return s.enter(segment)
}

func (s *topicSource) enter(segment *topic.Segment) error {
	if s.at.Offset > segment.Size() {
		return errForeignTopic
	}
	if index, ok := segment.StoredIndex(); ok && s.at.Offset == 0 {
		s.at.Number = index.Records + int64(s.at.Skip) // salvage may have lost count
	}
	s.segment, s.file, s.whole = segment, segment.File(s.ctx), segment.Whole
	if segment.Number == s.end.Segment {
		s.file.Size = min(s.file.Size, s.end.Offset)
		s.end.Offset, s.whole = s.file.Size, s.whole && s.file.Size == segment.Size()
	}
	s.scanner = s.file.Scan(s.at.Offset, math.MaxInt64, false)
	return nil
}

func (s *topicSource) leave() {
	if s.segment != nil {
		s.file.Close()
		s.segment, s.scanner = nil, nil
	}
}

// catchUp moves on from a segment that has expired. If that had been read to its end, nothing is missed.
func (s *topicSource) catchUp() error {
	s.leave()
	start, err := s.topic.Start(s.ctx)
	if err != nil {
		return err
	}
	wanted := start.Number
	if s.until != nil && s.until.reached {
		wanted = min(wanted, s.until.Number)
	}
	if missed := wanted - s.at.Number; missed > 0 && s.placed {
		if s.skipExpired == nil {
			return &ExpiredError{Missed: missed}
		}
		s.skipExpired(&ExpiredError{Missed: missed})
	}
	s.jump(start.Position)
	return nil
}

func (s *topicSource) jump(to topic.Position) {
	s.leave()
	if to.Number != s.at.Number {
		s.forget()
	}
	if s.at = to; s.end.Before(to.Place) {
		s.end = to.Place
	}
}

func (s *topicSource) count() (int64, error) {
	if s.until != nil && !s.until.reached { // the topic may have grown since
		if err := s.findLimit(s.until.time); err != nil {
			return 0, err
		}
	}
	to, err := s.topic.AtPlace(s.ctx, s.end)
	for s.at.Segment < s.topic.First {
		if err := s.catchUp(); err != nil {
			return 0, err
		}
		to, err = s.topic.AtPlace(s.ctx, s.end)
	}
	if err != nil {
		return 0, err
	}
	if s.until != nil && s.until.Before(to.Place) {
		to.Position = s.until.Position
	}
	n := to.Number - s.at.Number
	if n <= 0 {
		return 0, nil
	}
	s.jump(to.Position)
	s.placed = true
	return n, nil
}

func (s *topicSource) cursor(unread int) Cursor {
	at := s.at
	if unread > 0 {
		at.Offset, at.Skip, at.Number = s.last.Offset, s.last.Count-unread, at.Number-int64(unread)
	}
	return Cursor{inTopic: true, identity: s.topic.Identity, position: at}
}

func (s *topicSource) close() error {
	s.leave()
	return nil
}
