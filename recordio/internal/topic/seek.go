package topic

import (
	"context"
	"errors"
	"time"
)

// maxSkew is how far a producer's clock may run ahead of the master's and still be believed by a search.
const maxSkew = time.Minute

// Position lies between two records.
type Position struct {
	// Place is where the next record's block starts, or padding before it, or the end of a segment.
	Place
	// Skip counts the records of that block that precede the position.
	Skip int `json:"skip"`
	// Number counts all the records that precede it, expired ones too.
	Number int64 `json:"number"`
}

// Valid reports whether a position that came from outside could be one.
func (p Position) Valid() bool { return min(p.Segment, p.Offset, int64(p.Skip), p.Number) >= 0 }

// Bound is one end of a topic.
type Bound struct {
	Position
	// Bytes is the size of all that precedes it, expired segments too.
	Bytes int64
	// Latest is as in Found.
	Latest int64
}

// Start returns the position before the oldest record.
func (t *Topic) Start(ctx context.Context) (Bound, error) {
	return again(func() (Bound, error) {
		first := t.First
		s, err := t.Segment(ctx, first)
		if errors.Is(err, ErrMissing) { // for whoever reads there to report
			return Bound{Position: Position{Place: Place{first, 0}}}, nil
		} else if err != nil {
			return Bound{}, err
		}
		x, _ := s.StoredIndex() // expiry gives the oldest segment one, and segment 0 needs none
		return Bound{Position: Position{Place: Place{first, 0}, Number: x.Records}, Bytes: x.Bytes}, nil
	})
}

// End returns a position after every record that was acknowledged before the last refresh.
func (t *Topic) End(ctx context.Context) (Bound, error) {
	return again(func() (Bound, error) {
		s, err := t.indexOne(ctx, t.Open)
		if err != nil {
			return Bound{}, err
		}
		return Bound{s.at(s.End), s.following().Bytes, s.End.Latest}, nil
	})
}

func (s *indexed) at(m mark) Position {
	return Position{Place: Place{s.Number, m.Offset}, Number: s.Records + m.Records}
}

// Found is the result of a search.
type Found struct {
	Position
	// Time is that of the record at the position. It is zero if the search ended at the end of a segment.
	Time time.Time
	// Latest is the latest time among the segment's earlier blocks, in Unix nanoseconds. It tells two copies apart that have gone different ways.
	Latest int64
}

// AtNumber returns the position that has a number of records before it, or the nearest that the topic has.
func (t *Topic) AtNumber(ctx context.Context, number int64) (Found, error) {
	return again(func() (Found, error) {
		first, err := t.bisect(func(n int64) (bool, error) {
			s, err := t.indexOne(ctx, n)
			return s.following().Records > number, err
		})
		if err != nil {
			return Found{}, err
		}
		s, err := t.indexOne(ctx, first)
		if err != nil {
			return Found{}, err
		}
		found, err := s.find(ctx, func(m mark) bool { return s.Records+m.Records > number })
		if err == nil && !found.Time.IsZero() && number > found.Number {
			found.Skip, found.Number = int(number-found.Number), number
		}
		return found, err
	})
}

// AtPlace returns the position at the end of a block, or else at the end of the segment.
func (t *Topic) AtPlace(ctx context.Context, p Place) (Found, error) {
	s, err := t.indexOne(ctx, p.Segment)
	if err != nil {
		return Found{}, err
	}
	return s.find(ctx, func(m mark) bool { return m.Offset > p.Offset })
}

// AtTime returns the position before the first record of a time or later. It
// finds the segment by the master's clock, so a producer's wrong clock moves the
// result by no more than a segment or maxSkew.
func (t *Topic) AtTime(ctx context.Context, at time.Time) (Found, error) {
	reached := func(m mark) bool { return m.Records > 0 && !time.Unix(0, m.Latest).Before(at) }
	return again(func() (Found, error) {
		first, err := t.bisect(func(n int64) (bool, error) {
			s, err := t.Segment(ctx, n)
			return err == nil && !s.ModTime().Before(at), err
		})
		if err != nil {
			return Found{}, err
		}
		s, err := t.indexOne(ctx, first)
		for err == nil && s.Number > t.First {
			var before indexed
			before, err = t.indexOne(ctx, s.Number-1)
			if err != nil || !reached(before.End) || before.ModTime().Add(maxSkew).Before(at) {
				break
			}
			s = before
		}
		if err != nil {
			return Found{}, err
		}
		return s.find(ctx, reached)
	})
}

// bisect returns the first final segment that passes a test, or else the open one.
// Most searches are for recent records, so it starts with the last.
func (t *Topic) bisect(test func(number int64) (bool, error)) (int64, error) {
	low, high := t.First, t.Open
	for probe := high - 1; low < high; probe = (low + high) / 2 {
		passes, err := test(probe)
		if err != nil {
			return 0, err
		}
		if passes {
			high = probe
		} else {
			low = probe + 1
		}
	}
	return low, nil
}

// find returns the position of the first block with records at whose end reached holds, or else the segment's end.
func (s *indexed) find(ctx context.Context, reached func(mark) bool) (Found, error) {
	if !reached(s.End) {
		return Found{Position: s.at(s.End), Latest: s.End.Latest}, nil
	}
	var before mark
	for _, m := range s.Marks {
		if !reached(m) {
			before = m
		}
	}
	for b, err := range s.headers(ctx, before.Offset, s.End.Offset, passDamage) {
		if err != nil {
			return Found{}, err
		}
		after := before.past(&b)
		if b.Count > 0 && reached(after) {
			before.Offset = b.Offset
			return Found{s.at(before), time.Unix(0, b.Time), before.Latest}, nil
		}
		before = after
	}
	return Found{Position: s.at(s.End), Latest: s.End.Latest}, nil
}
