package recordio

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// span is what a reader of a topic sets out to read.
type span struct {
	start topic.Position
	// end is set if start was counted back from it.
	end *topic.Place
	// placed is as in topicSource.
	placed bool
}

// limit is where a reader with Until stops.
type limit struct {
	topic.Position
	// Unless it was reached already, the topic ended at Position, and the limit is the first later block of that time.
	reached bool
	time    time.Time
}

// lateness is how long a follower waits for records that were sent before its limit.
const lateness = time.Second

var errLimitPassed = errors.New("the topic is idle past the reader's limit")

// bound ends a wait once the limit, which may be nil, has passed.
func (l *limit) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	if l == nil || time.Until(l.time) > math.MaxInt64-lateness {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, max(time.Until(l.time), 0)+lateness, errLimitPassed)
}

var (
	errForeignTopic = fault.Errorf(fault.Invalid, "the cursor is not from this topic")
	errPastEnd      = fault.Errorf(fault.Invalid, "the cursor lies past the end of the topic, which may be an earlier snapshot")
)

func openTopicSource(ctx context.Context, client *gfs.Client, info *gfs.FileInfo, cfg ReaderConfig) (*topicSource, error) {
	t, err := topic.Of(client, info)
	if err != nil {
		return nil, err
	}
	wanted, err := spanOf(ctx, t, cfg)
	if err != nil {
		return nil, err
	}
	return newTopicSource(ctx, t, cfg, wanted)
}

func spanOf(ctx context.Context, t *topic.Topic, cfg ReaderConfig) (span, error) {
	switch err := cfg.check(); {
	case err != nil:
		return span{}, err
	case cfg.Split != nil:
		return span{}, fault.Errorf(fault.Invalid, "a split is a part of one file; open one of the topic's segments")
	case cfg.After.marks != nil, cfg.After.inTopic && cfg.After.identity != t.Identity:
		return span{}, errForeignTopic
	case cfg.After.inTopic:
		return span{start: cfg.After.position, placed: true}, nil
	case !cfg.Since.IsZero():
		found, err := t.AtTime(ctx, cfg.Since)
		return span{start: found.Position}, err
	case cfg.Last == 0 && !cfg.FromEnd:
		start, err := t.Start(ctx)
		return span{start: start.Position}, err
	}
	end, err := t.End(ctx)
	if err != nil || cfg.FromEnd {
		return span{start: end.Position, end: &end.Place, placed: true}, err
	}
	found, err := t.AtNumber(ctx, max(end.Number-cfg.Last, 0))
	return span{start: found.Position, end: &end.Place}, err
}

func newTopicSource(ctx context.Context, t *topic.Topic, cfg ReaderConfig, wanted span) (*topicSource, error) {
	s := &topicSource{inspector: inspector{salvage: cfg.Salvage}, ctx: ctx, topic: t, skipExpired: cfg.SkipExpired, at: wanted.start, placed: wanted.placed}
	t.Salvage = cfg.Salvage != nil
	open, err := t.OpenSegment(ctx)
	if err != nil {
		return nil, err
	}
	s.end = open.Limit()
	switch {
	case s.end.Before(s.at.Place):
		return nil, errPastEnd
	case wanted.end != nil && wanted.end.Before(s.at.Place): // all that was counted has expired
		s.end = s.at.Place
	case wanted.end != nil:
		s.end = *wanted.end
	}
	if !cfg.Until.IsZero() {
		if err := s.findLimit(cfg.Until); err != nil {
			return nil, err
		}
	}
	if open.Number == s.at.Segment {
		return s, s.enter(open)
	}
	return s, nil
}

func (s *topicSource) findLimit(until time.Time) error {
	open := s.topic.Open
	found, err := s.topic.AtTime(s.ctx, until)
	if err == nil {
		s.until = &limit{found.Position, !found.Time.IsZero() || found.Segment < open, until}
	}
	return err
}
