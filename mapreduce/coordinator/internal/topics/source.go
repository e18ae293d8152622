package topics

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// A source is where a meter gets its figures.
type source interface {
	list(ctx context.Context) ([]string, error)
	// public reports whether every user could find the topic and look into it.
	public(ctx context.Context, topic string) bool
	stat(ctx context.Context, topic string) (*recordio.TopicInfo, error)
}

type clusterSource struct{ client *gfs.Client }

func (c clusterSource) list(ctx context.Context) ([]string, error) {
	return recordio.ListTopics(ctx, c.client)
}

func (c clusterSource) stat(ctx context.Context, topic string) (*recordio.TopicInfo, error) {
	return recordio.StatTopic(ctx, c.client, topic)
}

func (c clusterSource) public(ctx context.Context, topic string) bool {
	const othersMayList = 0o005
	for dir := topic; ; dir = path.Dir(dir) {
		info, err := c.client.Stat(ctx, dir)
		if err != nil || info.Mode()&othersMayList != othersMayList {
			return false
		}
		if dir == "/" {
			return true
		}
	}
}

// isGone reports whether an error means that a topic was removed or replaced after it was listed.
func isGone(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, recordio.ErrNotTopic)
}
