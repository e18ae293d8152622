package recordio

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/block"
)

// recentProducers is how many producers of a topic a reader remembers at least.
const recentProducers = 4096

// inspector judges the blocks that a reader finds, and keeps its counts.
type inspector struct {
	salvage func(*DamageError)
	counts  Stats
	// A topic has no duplicates to drop, so its sequence numbers are only a check,
	// and the producers that have been quiet for longest can be forgotten.
	recent, older Marks
}

func (in *inspector) stats() Stats { return in.counts }

// passDamage returns nil for damage that is to be salvaged, and otherwise the error to report.
func (in *inspector) passDamage(err error, segment string) error {
	found, ok := errors.AsType[*block.DamageError](err)
	if !ok {
		return err
	}
	damage := &DamageError{Start: found.Start, End: found.End, segment: segment, cause: found.Cause}
	if in.salvage == nil {
		return damage
	}
	in.counts.DamagedRanges++
	in.counts.DamagedBytes += damage.End - damage.Start
	in.salvage(damage)
	return nil
}

// overlap returns how many of a block's records come before its producer's next.
func (in *inspector) overlap(b *block.Block, next uint64) (int, error) {
	if b.First > next && !b.Has(block.AfterGap) {
		// A producer sends a block only once the one before is stored.
		if in.salvage == nil {
			return 0, fmt.Errorf("%w: records %d to %d of producer %v should precede byte %d", ErrMissing, next, b.First-1, ProducerID(b.Producer), b.Offset)
		}
		in.counts.Missing += int64(b.First - next)
	}
	return int(min(max(next, b.First), b.Next()) - b.First), nil
}

// checkInTopic looks at a block of a topic. Records with numbers that were seen
// before may well be other records, so it never drops them: without salvage it
// fails, and with salvage it counts them.
func (in *inspector) checkInTopic(b *block.Block) error {
	next, known := in.recent[b.Producer]
	if !known {
		next, known = in.older[b.Producer]
	}
	if known {
		repeated, err := in.overlap(b, next)
		if err != nil {
			return err
		}
		if repeated > 0 && in.salvage == nil {
			cause := fmt.Errorf("the block repeats record %d of producer %v", b.First, ProducerID(b.Producer))
			return &block.DamageError{Start: b.Offset, End: b.End(), Cause: cause}
		}
		in.counts.Duplicates += int64(repeated)
	}
	if in.recent == nil || len(in.recent) >= recentProducers {
		in.recent, in.older = Marks{}, in.recent
	}
	in.recent[b.Producer] = b.Next()
	return nil
}

// forget is for a reader that has jumped.
func (in *inspector) forget() { in.recent, in.older = nil, nil }
