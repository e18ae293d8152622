package recordio

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// A Backlog is the stretch of a topic that lies after a cursor, at one moment.
type Backlog struct {
	// Records is how many it holds, and Oldest the time of the first of them.
	Records int64
	Oldest  time.Time
	// Missed counts the records after the cursor that have expired.
	Missed int64
	// The stretch goes from byte Start of the segment named First, up to byte End of
	// the one named Last. It consists of whole blocks, which never change.
	First, Last string
	Start, End  int64
	// Next is the cursor at its end.
	Next Cursor
}

var errNotABlockEnd = fault.Errorf(fault.Invalid, "the cursor does not lie between two blocks of the topic, which may be a snapshot that has got other records")

// StatBacklog finds a topic's backlog without reading its records, for programs that read the segments
// themselves. after is the Next of an earlier Backlog, or zero for all that has not expired.
func StatBacklog(ctx context.Context, client *gfs.Client, path string, after Cursor) (backlog *Backlog, err error) {
	err = withTopic(ctx, client, "stat", path, func(ctx context.Context, t *topic.Topic) (err error) {
		backlog, err = backlogOf(ctx, t, after)
		return err
	})
	return backlog, err
}

func backlogOf(ctx context.Context, t *topic.Topic, after Cursor) (*Backlog, error) {
	if after.marks != nil || after.inTopic && after.identity != t.Identity {
		return nil, errForeignTopic
	}
	start, err := t.Start(ctx)
	if err != nil {
		return nil, err
	}
	end, err := t.End(ctx)
	if err != nil {
		return nil, err
	}
	backlog, from := &Backlog{Next: Cursor{inTopic: true, identity: t.Identity, position: end.Position}}, start.Position
	switch at := after.position; {
	case !after.inTopic:
	case end.Before(at.Place) || end.Number < at.Number:
		return nil, errPastEnd
	case at.Skip > 0:
		return nil, errNotABlockEnd
	case at.Before(start.Place):
		backlog.Missed = max(start.Number-at.Number, 0)
	default:
		from = at
	}
	backlog.First, backlog.Start = topic.SegmentName(from.Segment), from.Offset
	backlog.Last, backlog.End = topic.SegmentName(end.Segment), end.Offset
	if backlog.Records = end.Number - from.Number; backlog.Records == 0 {
		return backlog, nil
	}
	first, err := t.AtNumber(ctx, from.Number)
	if err == nil && (first.Skip > 0 || first.Before(from.Place)) {
		err = errNotABlockEnd
	}
	backlog.Oldest = first.Time
	return backlog, err
}
