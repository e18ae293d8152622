package topic

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/block"
)

const (
	// indexPause lets one update cover many blocks, and lets another producer get there first.
	indexPause = 250 * time.Millisecond
	// maxKnown bounds the blocks that are remembered between updates. The rest are read.
	maxKnown = 4096
	// partingTime bounds what a producer still does for others once its own records are stored.
	partingTime = 2 * time.Second
)

// Written is a block that has been stored.
type Written struct {
	Segment int64
	block.Block
}

// indexer keeps the index close behind one producer, in the background. The
// task falls to the producer whose block starts a segment or crosses a multiple
// of markBytes. A failure costs readers only time, and the keeper makes up for it.
//
// Where others wrote most of the blocks, a producer leaves the marks to the
// keeper. Otherwise each of many producers would read the headers of all.
// The keeper leaves a snapshot alone, so there every producer takes its turns.
type indexer struct {
	topic  *Topic // the goroutine's own
	isCopy bool
	wake   chan struct{}
	end    chan struct{}
	done   chan struct{}

	// The producer wrote own bytes after since. Both are for its goroutine.
	since Place
	own   int64

	mu    sync.Mutex
	known []Written
	due   *Place // how far the index should reach
}

func startIndexer(ctx context.Context, t *Topic, at Place) (_ *indexer, stop func()) {
	x := &indexer{topic: t.Clone(), isCopy: t.IsCopy(), since: at, wake: make(chan struct{}, 1), end: make(chan struct{}), done: make(chan struct{})}
	ctx, cancel := context.WithCancel(ctx)
	go x.run(ctx)
	return x, func() {
		defer cancel()
		defer time.AfterFunc(partingTime, cancel).Stop()
		close(x.end)
		<-x.done
	}
}

func (x *indexer) note(w Written) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if len(x.known) == maxKnown {
		x.known = slices.Delete(x.known, 0, maxKnown/2)
	}
	x.known = append(x.known, w)
	if !x.hasTurn(w) {
		return
	}
	x.due = &Place{w.Segment, w.End()}
	select {
	case x.wake <- struct{}{}:
	default:
	}
}

// hasTurn reports whether one more block makes it this producer's task to update the index.
func (x *indexer) hasTurn(w Written) bool {
	if w.Segment != x.since.Segment {
		x.since, x.own = Place{w.Segment, 0}, 0
	}
	x.own += int64(w.Size())
	startsSegment := w.Offset == 0 && w.Segment > 0
	if !startsSegment && w.Offset/markBytes == w.End()/markBytes {
		return false
	}
	wroteMost := 2*x.own > w.End()-x.since.Offset
	x.since.Offset, x.own = w.End(), 0
	return wroteMost || x.isCopy
}

func (x *indexer) run(ctx context.Context) {
	defer close(x.done)
	for ended := false; !ended; {
		select {
		case <-x.wake:
		case <-x.end:
		}
		select {
		case <-time.After(indexPause):
		case <-x.end:
			ended = true
		}
		_ = x.update(ctx)
	}
}

func (x *indexer) update(ctx context.Context) error {
	x.mu.Lock()
	known, due := x.known, x.due
	x.known, x.due = nil, nil
	x.mu.Unlock()
	if due == nil {
		return nil
	}
	t := x.topic.Clone()
	s, err := t.Segment(ctx, due.Segment)
	if err != nil {
		return err
	}
	if stored, ok := s.StoredIndex(); ok && stored.End.Offset >= due.Offset {
		return nil
	}
	return t.SaveIndex(ctx, known)
}
