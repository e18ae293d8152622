package recordio

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// TopicConfig is a topic's settings. With the zero value nothing expires.
//
// A topic is a directory of record files, its segments. Only the last takes
// appends, and it rolls, which starts a new one, when it is large or old enough.
// Segments expire whole, oldest first, once either limit allows.
type TopicConfig struct {
	// Keep is how long after its last record a segment expires. The least is a second.
	Keep time.Duration
	// KeepBytes makes a segment expire once the later ones hold that much.
	KeepBytes int64
	// SegmentBytes is at least 1 MiB. The default is 256 MiB, or a tenth of KeepBytes if that is less.
	SegmentBytes int64
	// SegmentAge is at least a second. The default is an hour, or a tenth of Keep if that is less.
	SegmentAge time.Duration
}

// WithDefaults returns the settings that are in force.
func (c TopicConfig) WithDefaults() TopicConfig { return TopicConfig(topic.Settings(c).WithDefaults()) }

// CreateTopic creates an empty topic, and its parents. It fails with
// [io/fs.ErrExist] if the path exists, and with [gfs.ErrNeedsUpgrade] in a cluster without transactions.
func CreateTopic(ctx context.Context, client *gfs.Client, path string, cfg TopicConfig) error {
	return withPath("create topic", path, topic.Create(ctx, client, path, topic.Settings(cfg)))
}

// SetTopic changes a topic's settings, and lets a copy expire from then on. It
// may call change more than once. It takes the right to write to the directory.
func SetTopic(ctx context.Context, client *gfs.Client, path string, change func(*TopicConfig)) error {
	return withTopic(ctx, client, "set topic", path, func(ctx context.Context, t *topic.Topic) error {
		return t.Set(ctx, func(s *topic.Settings) { change((*TopicConfig)(s)) })
	})
}

// withTopic is for changes, which must not be worked out from a follower's stale answers.
func withTopic(ctx context.Context, client *gfs.Client, op, path string, do func(context.Context, *topic.Topic) error) error {
	ctx = rpc.FromLeader(ctx)
	t, err := topic.Open(ctx, client, path)
	if err == nil {
		err = do(ctx, t)
	}
	return withPath(op, path, err)
}

// IsTopic reports whether info describes a topic.
func IsTopic(info *gfs.FileInfo) bool { return topic.Is(info) }

// ListTopics returns the paths of the topics that the caller can reach, in order.
// Its cost does not grow with the number of files.
func ListTopics(ctx context.Context, client *gfs.Client) ([]string, error) {
	var paths []string
	for info, err := range topic.List(ctx, client) {
		if err != nil {
			return nil, err
		}
		paths = append(paths, info.Path())
	}
	slices.Sort(paths)
	return paths, nil
}

// TopicInfo describes a topic.
type TopicInfo struct {
	// Config is as it was set, without defaults.
	Config TopicConfig
	// Copy is set for a snapshot, which neither rolls by age nor expires until [SetTopic].
	Copy bool
	// Records, Bytes and Segments count what has not expired. Bytes are those of one replica.
	Records, Bytes, Segments int64
	// Oldest and Newest are the times of the first and the last record, or zero if there is none.
	Oldest, Newest time.Time
	// Consumers are in name order.
	Consumers []ConsumerInfo
}

// ConsumerInfo describes a named consumer, as of its last commit.
type ConsumerInfo struct {
	Name string
	// LagRecords counts the records that it has yet to read, and Lag is the age of the first of them.
	LagRecords int64
	Lag        time.Duration
	// Missed counts the records that have expired unread.
	Missed int64
}

// StatTopic describes a topic, without a scan. It fails with [ErrNotTopic] for anything else.
func StatTopic(ctx context.Context, client *gfs.Client, path string) (*TopicInfo, error) {
	t, err := topic.Open(ctx, client, path)
	if err != nil {
		return nil, withPath("stat", path, err)
	}
	info, err := describe(ctx, t)
	return info, withPath("stat", path, err)
}

func describe(ctx context.Context, t *topic.Topic) (*TopicInfo, error) {
	start, err := t.Start(ctx)
	if err != nil {
		return nil, err
	}
	end, err := t.End(ctx)
	if err != nil {
		return nil, err
	}
	info := &TopicInfo{
		Config: TopicConfig(t.Settings), Copy: t.IsCopy(),
		Records: end.Number - start.Number, Bytes: end.Bytes - start.Bytes, Segments: end.Segment - start.Segment + 1,
	}
	if info.Records > 0 {
		oldest, oldErr := t.AtNumber(ctx, start.Number)
		newest, newErr := t.AtNumber(ctx, end.Number-1)
		if err := errors.Join(oldErr, newErr); err != nil {
			return nil, err
		}
		info.Oldest, info.Newest = oldest.Time, newest.Time
	}
	for listed, err := range t.Consumers(ctx) {
		if err != nil {
			return nil, err
		}
		next := max(listed.Number, start.Number)
		consumer := ConsumerInfo{Name: listed.Name, LagRecords: max(end.Number-next, 0), Missed: next - listed.Number}
		if consumer.LagRecords > 0 {
			unread, err := t.AtNumber(ctx, next)
			if err != nil {
				return nil, err
			}
			if !unread.Time.IsZero() {
				consumer.Lag = max(time.Since(unread.Time), 0)
			}
		}
		info.Consumers = append(info.Consumers, consumer)
	}
	return info, nil
}
