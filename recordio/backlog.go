package recordio

import (
	"context"
	"errors"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// A Backlog is the stretch of a topic that lies after a bookmark, at one moment.
type Backlog struct {
	// Records is how many it holds, and Oldest the time of the first of them.
	Records int64
	Oldest  time.Time
	// Missed counts the records after the bookmark that have expired.
	Missed int64
	// The stretch goes from byte Start of the segment named First, up to byte End of
	// the one named Last. It consists of whole blocks, which never change.
	First, Last string
	Start, End  int64
	// Next is the bookmark of its end. It fits the topic, and any snapshot that has the same records up to there.
	Next []byte
}

// StatBacklog finds a topic's backlog without reading its records, for programs that read the segments
// themselves. after is the Next of an earlier Backlog, or nil for all that has not expired.
func StatBacklog(ctx context.Context, client *gfs.Client, path string, after []byte) (backlog *Backlog, err error) {
	err = withTopic(ctx, client, "stat", path, func(ctx context.Context, t *topic.Topic) (err error) {
		for backlog, err = backlogOf(ctx, t, after); errors.Is(err, topic.ErrExpired); {
			backlog, err = backlogOf(ctx, t, after)
		}
		return err
	})
	return backlog, err
}

var errDiverged = fault.Errorf(fault.Invalid, "it does not hold the records that were read from it, so it may be an earlier snapshot")

// A bookmark is a cursor between two blocks, and topic.Found.Latest of that place, in 8 bytes.
type bookmark struct {
	Cursor
	latest int64
}

func (b bookmark) encode() []byte {
	data, _ := b.MarshalBinary() // it never fails
	return order.AppendUint64(data, uint64(b.latest))
}

func decodeBookmark(data []byte, t *topic.Topic) (b bookmark, _ error) {
	end := max(len(data)-8, 0)
	if err := b.UnmarshalBinary(data[:end]); err != nil {
		return b, err
	}
	if !b.inTopic || b.identity != t.Identity {
		return b, errForeignTopic
	}
	b.latest = int64(order.Uint64(data[end:]))
	return b, nil
}

func backlogOf(ctx context.Context, t *topic.Topic, after []byte) (*Backlog, error) {
	start, err := t.Start(ctx)
	if err != nil {
		return nil, err
	}
	end, err := t.End(ctx)
	if err != nil {
		return nil, err
	}
	backlog := &Backlog{Next: bookmark{Cursor{inTopic: true, identity: t.Identity, position: end.Position}, end.Latest}.encode()}
	from := topic.Found{Position: start.Position}
	if after != nil {
		if from, backlog.Missed, err = resume(ctx, t, after, start.Position, end.Position); err != nil {
			return nil, err
		}
	}
	backlog.First, backlog.Start = topic.SegmentName(from.Segment), from.Offset
	backlog.Last, backlog.End = topic.SegmentName(end.Segment), end.Offset
	backlog.Records = end.Number - from.Number
	if backlog.Records > 0 && from.Time.IsZero() {
		from, err = t.AtNumber(ctx, from.Number)
	}
	if backlog.Records > 0 {
		backlog.Oldest = from.Time
	}
	return backlog, err
}

// resume returns the place of a bookmark, or the topic's start if that place has expired.
func resume(ctx context.Context, t *topic.Topic, after []byte, start, end topic.Position) (_ topic.Found, missed int64, _ error) {
	mark, err := decodeBookmark(after, t)
	if err != nil {
		return topic.Found{}, 0, err
	}
	at := mark.position
	switch {
	case end.Before(at.Place), at.Before(start.Place) && start.Number < at.Number:
		return topic.Found{}, 0, errDiverged
	case at.Before(start.Place):
		return topic.Found{Position: start}, start.Number - at.Number, nil
	}
	found, err := t.AtPlace(ctx, at.Place)
	if err == nil && (found.Before(at.Place) || found.Number != at.Number || found.Latest != mark.latest) {
		err = errDiverged
	}
	found.Position = at // the search passes over damage, which the reader must meet
	return found, 0, err
}
