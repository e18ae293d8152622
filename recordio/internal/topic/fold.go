package topic

import (
	"context"
	"errors"

	"github.com/gfskit/gfskit/internal/block"
)

// tail is the blocks of one producer that decide its state. Each carries the
// running hash, so the earlier ones do not matter.
type tail struct{ records, checkpoint *block.Block }

func (t *tail) add(b block.Block) {
	if b.Count > 0 {
		t.records = &b
	}
	if b.Has(block.HasCheckpoint) {
		t.checkpoint = &b
	}
}

// countTail takes in those of a tail's blocks that the state does not count yet.
func (s *NameState) countTail(ctx context.Context, segment *Segment, t tail) error {
	counted := s.Counted
	for _, b := range []*block.Block{t.records, t.checkpoint} {
		if b == nil || (Place{segment.Number, b.Offset}).Before(counted) {
			continue
		}
		batch, err := segment.records(ctx, b.Offset)
		if _, damaged := errors.AsType[*block.DamageError](err); err != nil && (!damaged || !segment.topic.Salvage) {
			return err
		}
		if b == t.records {
			s.Prior, s.Progress = Progress{b.Next() - uint64(batch.Count), b.Hash - batch.Hash()}, Progress{b.Next(), b.Hash}
		}
		if batch.Checkpoint != nil {
			s.Checkpoint = batch.Checkpoint
		}
		if end := (Place{segment.Number, b.End()}); s.Counted.Before(end) {
			s.Counted = end
		}
	}
	return nil
}

// fold counts a final segment into the states of the names whose stretch lies in it.
func (t *Topic) fold(ctx context.Context, s *Segment) error {
	tails := map[[16]byte]tail{}
	for b, err := range s.headers(ctx, 0, s.Size(), passDamage) {
		if err != nil {
			return err
		}
		if b.Has(block.Named) {
			own := tails[b.Producer]
			own.add(b)
			tails[b.Producer] = own
		}
	}
	for producer, own := range tails {
		if err := foldName(ctx, producerEntry(t, producer), s, own); err != nil {
			return err
		}
	}
	return nil
}

func foldName(ctx context.Context, e *entry[NameState], s *Segment, own tail) error {
	for {
		state, err := e.load(ctx)
		if errors.Is(err, errMalformed) { // its owner's trouble, which must not hold up expiry
			return nil
		}
		if err != nil || state.To == 0 || state.From.Segment != s.Number {
			return err
		}
		if err := state.countTail(ctx, s, own); err != nil {
			return err
		}
		state.From, state.To = Place{}, 0
		if swapped, err := e.swap(ctx, state); swapped || err != nil {
			return err
		}
	}
}
