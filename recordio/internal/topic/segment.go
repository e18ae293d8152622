package topic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/sized"
)

var (
	// ErrExpired means that a segment was purged in its turn.
	ErrExpired = errors.New("the segment has expired")
	// ErrMissing means that a segment is gone though it has not expired.
	ErrMissing = errors.New("it was moved or removed by hand")
)

// Place is a byte of a topic.
type Place struct {
	Segment int64 `json:"segment"`
	Offset  int64 `json:"offset"`
}

// Before reports whether p precedes q.
func (p Place) Before(q Place) bool {
	return cmp.Or(cmp.Compare(p.Segment, q.Segment), cmp.Compare(p.Offset, q.Offset)) < 0
}

// Segment is one file of a topic, as it was when it was looked up.
type Segment struct {
	*gfs.FileInfo
	Number int64
	// Whole says that no append will come. One that was put back from a copy is whole without being final.
	Whole bool
	topic *Topic
}

// Segment looks a segment up, and then refreshes the topic. That shows the file
// to be this topic's, and tells an expired one from a missing one.
func (t *Topic) Segment(ctx context.Context, number int64) (*Segment, error) {
	s, err := t.lookUp(ctx, number)
	if errors.Is(err, ErrMissing) || err == nil && s.Whole && !s.Final() {
		// Either may be the word of a follower that is behind.
		return t.lookUp(rpc.FromLeader(ctx), number)
	}
	return s, err
}

func (t *Topic) lookUp(ctx context.Context, number int64) (*Segment, error) {
	rolled := number < t.Open
	info, statErr := t.client.Stat(ctx, segmentPath(t.Path, number))
	gone := errors.Is(statErr, fs.ErrNotExist) || errors.Is(statErr, gfs.ErrNotDir)
	if statErr != nil && !gone {
		return nil, statErr
	}
	if err := t.Refresh(ctx); err != nil {
		return nil, err
	}
	switch {
	case number < t.First:
		return nil, ErrExpired
	case gone || info.IsDir():
		return nil, fmt.Errorf("the segment %s is missing: %w; 'gfs undelete' may bring it back", SegmentName(number), ErrMissing)
	}
	return &Segment{info, number, rolled || info.Final(), t}, nil
}

// OpenSegment returns a segment that took appends at the time of the last refresh, or later.
func (t *Topic) OpenSegment(ctx context.Context) (*Segment, error) {
	return again(func() (*Segment, error) { return t.Segment(ctx, t.Open) })
}

// again repeats what expiry has overtaken. Each such failure has moved the topic's First on.
func again[T any](try func() (T, error)) (T, error) {
	for {
		if result, err := try(); !errors.Is(err, ErrExpired) {
			return result, err
		}
	}
}

// Limit returns the place after the segment's last byte.
func (s *Segment) Limit() Place { return Place{s.Number, s.Size()} }

// File opens the segment. It makes no call.
func (s *Segment) File(ctx context.Context) *sized.File {
	file, _ := s.topic.client.OpenInfo(ctx, s.FileInfo) // it is no directory
	return &sized.File{File: file, Size: s.Size(), Salvage: s.topic.Salvage}
}

// Explain returns ErrExpired if that is why the segment's file failed with err, and otherwise err.
func (s *Segment) Explain(ctx context.Context, err error) error {
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if s.topic.Refresh(ctx) == nil && s.Number < s.topic.First {
		return ErrExpired
	}
	return err
}

// Rules for [Segment.headers].
type scanRule int

const (
	strict      scanRule = iota // it starts at a block or at padding, and damage is an error
	passDamage                  // it passes over damage
	anyPosition                 // it may start inside a block
)

// headers yields the blocks that start from start to end, without their records.
func (s *Segment) headers(ctx context.Context, start, end int64, rule scanRule) iter.Seq2[block.Block, error] {
	return func(yield func(block.Block, error) bool) {
		if start >= min(end, s.Size()) {
			return
		}
		file := s.File(ctx)
		defer file.Close()
		for scanner := file.Scan(start, end, rule == anyPosition); ; {
			b, err := scanner.NextHeader()
			_, damaged := errors.AsType[*block.DamageError](err)
			switch {
			case errors.Is(err, io.EOF):
				return
			case damaged && rule == passDamage:
			case err != nil:
				yield(b, s.failed(ctx, err))
				return
			case !yield(b, nil):
				return
			}
		}
	}
}

// records reads the block at an offset.
func (s *Segment) records(ctx context.Context, offset int64) (block.Batch, error) {
	file := s.File(ctx)
	defer file.Close()
	scanner := file.Scan(offset, offset+1, false)
	b, err := scanner.Next()
	if err != nil {
		return block.Batch{}, s.failed(ctx, err)
	}
	batch, err := scanner.Records(&b)
	return batch, s.failed(ctx, err)
}

func (s *Segment) failed(ctx context.Context, err error) error {
	if damage, ok := errors.AsType[*block.DamageError](err); ok {
		return fmt.Errorf("bytes %d to %d of %s are damaged: %w", damage.Start, damage.End-1, s.Name(), err)
	}
	return s.Explain(ctx, err)
}
