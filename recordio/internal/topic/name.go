package topic

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

// A producer's name has one owner, and a stored state that may be behind the
// owner's blocks. All the blocks that it does not count lie in one chunk, its
// stretch: with each new lease, and before it sends anything under it, the
// owner checks that the name is still its own, and moves the stretch there.
//
// So a contender makes itself the owner, ends the leases of the stretch's
// segment, and reads the stretch. A lease that the old owner had checked is
// then over, and any later one fails its check. An owner that gives the name
// back has no append in doubt, so its successor needs neither step.
//
// Expiry counts a stretch into the state before it purges the segment.

const (
	maxNameBytes = 255
	// patience is how long a contender waits for brief owners, however many follow each other.
	patience = 3 * time.Second
)

// Progress is how far a stream of records has got.
type Progress struct {
	Next uint64 `json:"next"`
	Hash uint64 `json:"hash"` // of all the records before Next
}

// NameState is what a topic keeps for a named producer.
type NameState struct {
	Owner string `json:"owner,omitempty"`
	Brief bool   `json:"brief,omitempty"`

	Progress
	// Prior is the progress before the last block with records, which is what a producer sends again.
	Prior      Progress `json:"prior"`
	Checkpoint []byte   `json:"checkpoint"`
	// Began is the first segment that can hold its blocks, and Counted is where the last one that is counted ends.
	Began   int64 `json:"began"`
	Counted Place `json:"counted"`
	// From and To are the stretch, in From's segment. It is empty if To is zero.
	From Place `json:"from"`
	To   int64 `json:"to"`
}

func (s NameState) owner() string { return s.Owner }

// Name is a producer's name, for its owner.
type Name struct {
	// NameState counts every block that is known to be stored.
	NameState
	topic    *Topic
	entry    *entry[NameState]
	producer [16]byte
	recalled recalled
}

func producerEntry(t *Topic, producer [16]byte) *entry[NameState] {
	return newEntry[NameState](t, producersDir, hex.EncodeToString(producer[:]))
}

// take makes the caller the owner of a name, whose next block will lie at or after end.
func (t *Topic) take(ctx context.Context, producer [16]byte, label string, brief bool, end Place) (*Name, error) {
	if len(label) > maxNameBytes {
		return nil, fault.Errorf(fault.Invalid, "a producer's name may have at most %d bytes", maxNameBytes)
	}
	n := &Name{topic: t, entry: producerEntry(t, producer), producer: producer}
	n.entry.label = strings.ToValidUTF8(label, "?")
	for deadline := time.Now().Add(patience); ; {
		if err := n.awaitTurn(ctx, deadline); err != nil {
			return nil, err
		}
		if !n.entry.exists {
			if err := n.begin(ctx); err != nil {
				return nil, err
			}
		}
		contested := n.Owner != ""
		n.Owner, n.Brief = newOwner(), brief
		if !contested {
			n.stretchFrom(end)
		}
		swapped, err := n.entry.swap(ctx, n.NameState)
		switch {
		case err != nil:
			return nil, fmt.Errorf("taking the name %q: %w", label, err)
		case swapped && contested:
			return n, n.fence(ctx)
		case swapped:
			return n, nil
		}
	}
}

// awaitTurn loads the state, once no brief owner is about to give the name back, or at the deadline.
func (n *Name) awaitTurn(ctx context.Context, deadline time.Time) (err error) {
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		if n.NameState, err = n.entry.load(ctx); err != nil || n.Owner == "" || !n.Brief || time.Now().After(deadline) {
			return err
		}
		if !rpc.Sleep(ctx, pause/2+rand.N(pause)) {
			return ctx.Err()
		}
	}
}

// begin gives a new name the records that it had in the file which the topic was made from.
func (n *Name) begin(ctx context.Context) error {
	t := n.topic
	n.Began = t.Open
	for number := t.First; number < t.Imported; number++ {
		n.Began = min(n.Began, number)
		s, err := t.Segment(ctx, number)
		if err == nil {
			err = n.countBlocks(ctx, s, 0, s.Size())
		}
		if err != nil && !errors.Is(err, ErrExpired) {
			return err
		}
	}
	return nil
}

func (n *Name) stretchFrom(from Place) {
	chunk := n.topic.client.ChunkSize()
	n.From, n.To = from, (from.Offset/chunk+1)*chunk
}

// fence stops the owner before, and counts what it had stored.
func (n *Name) fence(ctx context.Context) error {
	if n.To == 0 {
		return nil
	}
	err := n.countStretch(ctx)
	if errors.Is(err, ErrExpired) {
		n.NameState, err = n.entry.reload(ctx, n.Owner)
	}
	return err
}

func (n *Name) countStretch(ctx context.Context) error {
	s, err := n.topic.Segment(ctx, n.From.Segment)
	if err != nil {
		return err
	}
	if !s.Final() {
		file := s.File(ctx)
		defer file.Close()
		if _, err := file.EndLeases(ctx); err != nil {
			return s.Explain(ctx, err)
		}
		if s, err = n.topic.Segment(ctx, s.Number); err != nil {
			return err
		}
	}
	return n.countBlocks(ctx, s, n.From.Offset, n.To)
}

func (n *Name) countBlocks(ctx context.Context, s *Segment, start, end int64) error {
	var own tail
	for b, err := range s.headers(ctx, start, end, strict) {
		if err != nil {
			return err
		}
		if b.Producer == n.producer {
			own.add(b)
		}
	}
	return n.countTail(ctx, s, own)
}

// check lets the owner write under a new lease, at or after from and in its chunk.
func (n *Name) check(ctx context.Context, from Place) error {
	if from.Segment == n.From.Segment && n.From.Offset <= from.Offset && from.Offset < n.To {
		if _, err := n.entry.reload(ctx, n.Owner); err != nil {
			return err
		}
		return n.topic.Refresh(ctx) // a snapshot in the topic's place would name the same owner
	}
	n.stretchFrom(from)
	return n.entry.save(ctx, n.Owner, n.NameState)
}

// count takes in a block of the owner's own.
func (s *NameState) count(w Written, checkpoint []byte) {
	if w.Count > 0 {
		s.Prior, s.Progress = s.Progress, Progress{w.Next(), w.Hash}
	}
	if w.Has(block.HasCheckpoint) {
		s.Checkpoint = checkpoint
	}
	s.Counted = Place{w.Segment, w.End()}
}

// release gives the name back. If that fails, the next owner takes it over.
func (n *Name) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), partingTime)
	defer cancel()
	free := n.NameState
	free.Owner, free.Brief, free.From, free.To = "", false, Place{}, 0
	_ = n.entry.save(ctx, n.Owner, free)
}
