package topic

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// Upkeep rolls, indexes and expires one topic. It goes by the caller's clock and
// the master's, so a producer's wrong clock neither keeps nor loses records.
//
// It has a server's rights, but touches only the entries of the topic's directory,
// which whoever made that a topic could remove anyway. Any number may run at once.
type Upkeep struct {
	// The open segment, and when it was first seen. That bounds its age if whoever opened it had a clock that was ahead.
	open int64
	seen time.Time
}

// Run does what is due now. One part's failure does not hold up the others.
func (u *Upkeep) Run(ctx context.Context, t *Topic, now time.Time) error {
	return errors.Join(u.roll(ctx, t, now), t.expire(ctx, now), t.SaveIndex(ctx, nil))
}

func (u *Upkeep) roll(ctx context.Context, t *Topic, now time.Time) error {
	s, err := t.OpenSegment(ctx)
	if err != nil {
		return err
	}
	if u.seen.IsZero() || u.open != s.Number {
		u.open, u.seen = s.Number, now
	}
	opened, _ := time.Parse(time.RFC3339Nano, s.Attributes()[openedAttribute]) // without one, it is old
	age := max(now.Sub(opened), now.Sub(u.seen))
	limits := t.Settings.WithDefaults()
	due := s.Size() > 0 && (age >= limits.SegmentAge || s.Size() >= limits.SegmentBytes)
	if !due && !s.Final() {
		return nil
	}
	err = t.Roll(ctx, s.Number)
	if keep := t.Settings.Keep; errors.Is(err, gfs.ErrQuota) && s.Number == t.First && keep > 0 && now.Sub(s.ModTime()) > keep {
		return t.expireOpen(ctx, s, now)
	}
	return err
}

// expireOpen is for a topic whose quota has no room for a second segment. A quota
// judges a whole transaction, so the one that purges this segment can start the next.
func (t *Topic) expireOpen(ctx context.Context, s *Segment, now time.Time) error {
	tx := t.begin()
	tx.IfID(s.Path(), s.ID())
	tx.MakeFinal(s.Path())
	if err := t.client.Transact(ctx, tx); err != nil {
		return err
	}
	s, err := t.Segment(ctx, s.Number)
	if err != nil {
		return err
	}
	judged := t.Clone()
	if due, err := t.due(ctx, s, judged.Settings, now); !due || err != nil { // a record may just have come
		return err
	}
	return cmp.Or(t.purge(ctx, s, judged), t.Refresh(ctx))
}

// expire purges the oldest segments for as long as they are due.
func (t *Topic) expire(ctx context.Context, now time.Time) error {
	for t.Settings.Keep > 0 || t.Settings.KeepBytes > 0 {
		s, err := again(func() (*Segment, error) { return t.oldestFinal(ctx) })
		if s == nil {
			return err
		}
		// The purge is on the condition that these settings are still in force.
		judged := t.Clone()
		due, err := t.due(ctx, s, judged.Settings, now)
		if !due || err != nil {
			return err
		}
		if err := t.purge(ctx, s, judged); err != nil && !errors.Is(err, gfs.ErrCondition) && !errors.Is(err, ErrExpired) {
			return err
		}
		if err := t.Refresh(ctx); err != nil {
			return err
		}
	}
	return nil
}

// oldestFinal may return nil. It passes over segments that were removed by hand, which expire with the next.
func (t *Topic) oldestFinal(ctx context.Context) (*Segment, error) {
	if t.First == t.Open {
		return nil, nil
	}
	if s, err := t.Segment(ctx, t.First); !errors.Is(err, ErrMissing) {
		return s, err
	}
	// Any user can write a vast range into a directory's attributes, so the numbers are not tried in turn.
	for info, err := range t.client.List(ctx, t.Path) {
		if err != nil {
			return nil, err
		}
		if number, ok := segmentNumber(info.Name()); ok && !info.IsDir() && t.First <= number && number < t.Open {
			return t.Segment(ctx, number)
		}
	}
	return nil, nil
}

func (t *Topic) due(ctx context.Context, s *Segment, limits Settings, now time.Time) (bool, error) {
	if limits.Keep > 0 && now.Sub(s.ModTime()) > limits.Keep {
		return true, nil
	}
	if limits.KeepBytes == 0 {
		return false, nil
	}
	oldest, err := t.indexOne(ctx, s.Number)
	if err != nil {
		return false, err
	}
	end, err := t.End(ctx)
	return end.Bytes-oldest.following().Bytes >= limits.KeepBytes, err
}

// purge first passes on all that is known only from a segment: the names' states, and the counts.
func (t *Topic) purge(ctx context.Context, s *Segment, judged *Topic) error {
	oldest, err := t.indexOne(ctx, s.Number)
	if err != nil {
		return err
	}
	if oldest.Named {
		if err := t.fold(ctx, s); err != nil {
			return err
		}
	}
	d := judged.description
	d.First = s.Number + 1
	tx := judged.describe(d)
	tx.IfID(s.Path(), s.ID())
	needsIndex := true
	if s.Number == t.Open {
		t.addRoll(tx, s.Number)
	} else if needsIndex, err = t.lacksIndex(ctx, d.First); err != nil {
		return err
	}
	if needsIndex {
		tx.SetAttribute(segmentPath(t.Path, d.First), indexAttribute, encode(oldest.following()))
	}
	tx.Purge(s.Path())
	delete(t.indexes, s.Number)
	return t.client.Transact(ctx, tx)
}

func (t *Topic) lacksIndex(ctx context.Context, number int64) (bool, error) {
	s, err := t.Segment(ctx, number)
	if errors.Is(err, ErrMissing) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	_, ok := s.StoredIndex()
	return !ok, nil
}
