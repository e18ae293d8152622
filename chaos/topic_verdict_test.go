package chaos

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
)

// A hole is positions that expired before any reader got to them.
type hole struct{ start, end int64 }

// verdict judges a topic that has stored total records, once its readers have passed them
// all and each name has been opened a last time.
func (h *history) verdict(total int64) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, s := range h.streams {
		if err := s.settle(); err != nil {
			return err
		}
	}
	holes, err := h.layOut(total)
	if err != nil {
		return err
	}
	for _, s := range h.streams {
		if err := h.checkOrder(s, holes, total); err != nil {
			return err
		}
	}
	var certain, doubtful int64
	for _, b := range h.batches {
		if b.fate == stored || b.position != unread {
			certain += b.count
		} else if b.fate == inDoubt {
			doubtful += b.count
		}
	}
	if total < certain || total > certain+doubtful {
		return fmt.Errorf("the topic counts %d records, but %d were stored and %d more are in doubt", total, certain, doubtful)
	}
	return nil
}

// settle leaves a name no doubt: each owner must start where the one before stopped,
// and so tells whether the batch that failed there was stored.
func (s *stream) settle() error {
	for i, successor := range s.owners[1:] {
		held := s.owners[i].start
		for _, b := range s.owners[i].batches {
			after := state{held.next + uint64(b.count), cmp.Or(b.checkpoint, held.checkpoint)}
			if b.fate == stored || after == successor.start {
				held, b.fate = after, stored
			} else {
				b.fate = refused
			}
		}
		if held != successor.start {
			return fmt.Errorf("owner %d of %s starts at %+v, but the one before stopped at %+v", i+1, s.name, successor.start, held)
		}
	}
	return nil
}

// layOut checks the batches that were read, and returns what lies between them.
func (h *history) layOut(total int64) (holes []hole, _ error) {
	read := slices.DeleteFunc(slices.Clone(h.batches), func(b *batch) bool { return b.position == unread })
	slices.SortFunc(read, func(a, b *batch) int { return cmp.Compare(a.position, b.position) })
	var end int64
	for i, b := range read {
		switch {
		case b.fate == refused:
			return nil, fmt.Errorf("%v was refused, and yet is at %d", b, b.position)
		case b.position < end:
			return nil, fmt.Errorf("%v is not whole: %v starts inside it, at %d", read[i-1], b, b.position)
		case b.position+b.count > total:
			return nil, fmt.Errorf("%v is not whole: it is at %d, of %d records", b, b.position, total)
		case h.isGone(b.position) && !h.couldExpire(b, b.position):
			return nil, fmt.Errorf("%v expired early", b)
		case b.position > end:
			holes = append(holes, hole{end, b.position})
		}
		end = b.position + b.count
	}
	if end < total {
		holes = append(holes, hole{end, total})
	}
	return holes, nil
}

// checkOrder places a stream's batches one after another. One that nobody read takes the first hole that can explain it.
func (h *history) checkOrder(s *stream, holes []hole, total int64) error {
	var end int64
	var last *batch
	for _, o := range s.owners {
		for _, b := range o.batches {
			position := b.position
			if position == unread {
				if b.fate != stored || b.count == 0 {
					continue
				}
				position = h.firstRoom(b, holes, end)
			}
			switch {
			case position == unread:
				return fmt.Errorf("%v is lost: nobody read it, and it cannot have expired between %d and %d", b, end, total)
			case position < end && last.position == unread:
				return fmt.Errorf("%v is lost: nobody read it, and it cannot have expired before %d", last, position)
			case position < end:
				return fmt.Errorf("%v is out of order, before %v", b, last)
			}
			end, last = position+b.count, b
		}
	}
	return nil
}

// firstRoom returns the first position, from some one on, where a batch can have expired unread.
func (h *history) firstRoom(b *batch, holes []hole, from int64) int64 {
	for _, hole := range holes {
		for position := max(hole.start, from); position+b.count <= hole.end; position++ {
			if h.isGone(position) && h.couldExpire(b, position) {
				return position
			}
		}
	}
	return unread
}

func (h *history) isGone(position int64) bool {
	return len(h.expiries) > 0 && position < h.expiries[len(h.expiries)-1].before
}

// couldExpire reports whether a batch was old enough when a position was first found to be gone.
func (h *history) couldExpire(b *batch, position int64) bool {
	first := sort.Search(len(h.expiries), func(i int) bool { return position < h.expiries[i].before })
	return h.keep > 0 && h.expiries[first].by.Sub(b.sent) >= h.keep
}
