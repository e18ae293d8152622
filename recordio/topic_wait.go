package recordio

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

func (s *topicSource) wait(ctx context.Context) error {
	if s.stopped() {
		return withPath("follow", s.topic.Path, gfs.ErrFinal)
	}
	s.placed = true
	if s.segment == nil || s.at.Segment < s.end.Segment {
		return nil // reading has not got to the end yet
	}
	both, cancel := context.WithCancel(s.ctx)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	if err := s.moveEnd(both); err != nil {
		return withPath("follow", s.topic.Path, cmp.Or(ctx.Err(), err))
	}
	return nil
}

// moveEnd waits until the open segment grows, rolls or expires.
func (s *topicSource) moveEnd(ctx context.Context) error {
	limited, cancel := s.until.bound(ctx)
	defer cancel()
	size, err := s.file.Wait(limited, s.file.Size)
	switch {
	case err == nil:
		s.file.Size, s.end.Offset = size, size
		return nil
	case errors.Is(context.Cause(limited), errLimitPassed):
		return s.lookOnceMore(ctx)
	case errors.Is(err, gfs.ErrFinal):
		s.whole = true
		err = s.topic.AwaitRoll(ctx, s.at.Segment)
	case errors.Is(s.segment.Explain(ctx, err), topic.ErrExpired):
		err = nil
	}
	if err == nil {
		s.end = topic.Place{Segment: s.topic.Open, Offset: math.MaxInt64}
	}
	return err
}

// lookOnceMore returns gfs.ErrFinal if the topic has not grown. A wait that ran
// out of time does not show that, since the cluster may have been away.
func (s *topicSource) lookOnceMore(ctx context.Context) error {
	open, err := s.topic.OpenSegment(rpc.FromLeader(ctx))
	if err != nil {
		return err
	}
	if !s.end.Before(open.Limit()) {
		return gfs.ErrFinal
	}
	s.leave()
	s.end = open.Limit()
	return nil
}
