package topic

import (
	"context"
	"errors"

	"github.com/gfskit/gfskit/internal/block"
)

// linearBytes is a range so small that halving it saves nothing.
const linearBytes = 1 << 20

// recalled is the block that was last looked up, since a replay asks in order.
type recalled struct {
	first  uint64
	hashes []uint64 // before each of its records
	end    Place
}

// HashAt returns the running hash of the name's first count records, which it
// must hold. Unless the state has that, it searches the topic for the block of
// the next record. If that is gone, it fails with ErrExpired.
func (n *Name) HashAt(ctx context.Context, count uint64) (uint64, error) {
	for _, known := range []Progress{{}, n.Progress, n.Prior} {
		if known.Next == count {
			return known.Hash, nil
		}
	}
	r := &n.recalled
	if count < r.first || count-r.first >= uint64(len(r.hashes)) {
		if err := n.recall(ctx, count); err != nil {
			return 0, err
		}
	}
	return r.hashes[count-r.first], nil
}

// recall bisects the topic for a record. A probe reads on to the producer's next
// block, and never past the range that is left, so no byte is read twice.
func (n *Name) recall(ctx context.Context, sequence uint64) error {
	t := n.topic
	low, high := Place{max(n.Began, t.First), 0}, n.Counted
	if r := n.recalled; r.hashes != nil && r.first <= sequence && low.Before(r.end) {
		low = r.end
	}
	for probe := low; low.Before(high); {
		s, b, err := n.firstBlock(ctx, probe, high)
		switch {
		case errors.Is(err, ErrExpired):
			low = Place{t.First, 0}
		case err != nil:
			return err
		case s == nil || b.First > sequence:
			high = probe
		case b.Next() <= sequence:
			low = Place{s.Number, b.End()}
		default:
			return n.remember(ctx, s, b)
		}
		if probe, err = t.middle(ctx, low, high); err != nil {
			return err
		}
	}
	return ErrExpired
}

// middle returns a place from low on and before high, if there is one.
func (t *Topic) middle(ctx context.Context, low, high Place) (Place, error) {
	if high.Offset == 0 && high.Segment == low.Segment+1 {
		s, err := t.Segment(ctx, low.Segment)
		if err != nil {
			return low, err
		}
		high = Place{low.Segment, s.Size()}
	}
	switch {
	case low.Segment < high.Segment:
		return Place{(low.Segment + high.Segment + 1) / 2, 0}, nil
	case high.Offset-low.Offset > linearBytes:
		return Place{low.Segment, (low.Offset + high.Offset) / 2}, nil
	}
	return low, nil
}

// firstBlock returns the producer's first block with records that starts in a range. If there is none, its segment is nil.
func (n *Name) firstBlock(ctx context.Context, from, to Place) (*Segment, block.Block, error) {
	for ; from.Before(to); from = (Place{from.Segment + 1, 0}) {
		s, err := n.topic.Segment(ctx, from.Segment)
		if err != nil {
			return nil, block.Block{}, err
		}
		end := s.Size()
		if s.Number == to.Segment {
			end = to.Offset
		}
		for b, err := range s.headers(ctx, from.Offset, end, anyPosition) {
			if err != nil || b.Producer == n.producer && b.Count > 0 {
				return s, b, err
			}
		}
	}
	return nil, block.Block{}, nil
}

func (n *Name) remember(ctx context.Context, s *Segment, b block.Block) error {
	batch, err := s.records(ctx, b.Offset)
	if err != nil {
		return err
	}
	n.recalled = recalled{first: b.First, end: Place{s.Number, b.End()}}
	for hash := b.Hash - batch.Hash(); batch.Count > 0; {
		n.recalled.hashes = append(n.recalled.hashes, hash)
		sequence := batch.First
		hash += block.HashRecord(sequence, batch.Pop())
	}
	return nil
}
