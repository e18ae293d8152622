package topics

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/meter"
	"github.com/gfskit/gfskit/recordio"
)

// A source is where a meter gets its figures.
type source interface {
	list(ctx context.Context) ([]string, error)
	// public reports whether every user could find the topic and look into it.
	public(ctx context.Context, topic string) bool
	stat(ctx context.Context, topic string) (*recordio.TopicInfo, error)
}

type topicMeter struct {
	*meter.Meter[recordio.TopicInfo]
}

func newMeter(ctx context.Context, source source, logger *slog.Logger) topicMeter {
	read := func(ctx context.Context, path string) (*recordio.TopicInfo, bool, error) {
		public := source.public(ctx, path)
		info, err := source.stat(ctx, path)
		// A snapshot's consumers never move, and its records never expire, which is no cause for an alert.
		if isGone(err) || err == nil && info.Copy {
			err = meter.ErrLeftOut
		}
		return info, public, err
	}
	return topicMeter{meter.New(ctx, meter.Source[recordio.TopicInfo]{Noun: "topic", Parallel: 8, List: source.list, Read: read}, logger)}
}

type clusterSource struct{ client *gfs.Client }

func (c clusterSource) list(ctx context.Context) ([]string, error) {
	return recordio.ListTopics(ctx, c.client)
}

func (c clusterSource) stat(ctx context.Context, topic string) (*recordio.TopicInfo, error) {
	return recordio.StatTopic(ctx, c.client, topic)
}

func (c clusterSource) public(ctx context.Context, topic string) bool {
	return meter.IsPublic(ctx, c.client, topic)
}

// isGone reports whether an error means that a topic was removed or replaced after it was listed.
func isGone(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, recordio.ErrNotTopic)
}
