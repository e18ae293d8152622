package checkpoint

import (
	"errors"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

var errTopicsFiles = fault.Errorf(fault.Invalid, "it has only the files of a topic, as 'gfs put -r' leaves them, and nothing says where a run has got to in those; "+
	"name its segments as files, or append its records to a topic")

// topics marks those that have records to read.
func (c *comparison) topics(topics []*Unread) error {
	pairs := pair(c.last.GetTopics(), entries(topics))
	c.news.Next.Topics = slices.Concat(pairs.gone, entries(topics))
	for i, topic := range topics {
		if !recordio.IsTopic(topic.Stored()) {
			return search.PathError("input", topic.Name, errTopicsFiles)
		}
		if err := c.topic(topic, pairs.earlier[i]); err != nil {
			return search.PathError("input", topic.Name, err)
		}
		c.news.Backlogs[topic.Name] = topic.Backlog
	}
	return nil
}

// topic takes the one that was read which it is paired with, or nil.
func (c *comparison) topic(topic *Unread, earlier *pb.ReadInput) (err error) {
	var how string
	if earlier != nil && earlier.Identity != topic.entry.Identity {
		c.news.Next.Topics = append(c.news.Next.Topics, nameless(earlier))
		how, earlier = "it was replaced by another topic since an earlier run read it", nil
	}
	topic.Backlog, err = recordio.StatBacklog(c.ctx, c.client, topic.Name, earlier.GetBookmark())
	if earlier != nil && fault.KindOf(err) == fault.Invalid && !errors.Is(err, recordio.ErrNotTopic) {
		how = search.Cause(err).Error()
		topic.Backlog, err = recordio.StatBacklog(c.ctx, c.client, topic.Name, nil)
	}
	if err != nil {
		return err
	}
	if err := c.client.CheckInPlace(c.ctx, topic.Stored()); err != nil {
		return err
	}
	if missed := topic.Backlog.Missed; missed > 0 && !c.SkipExpired {
		return fault.Errorf(fault.Invalid, "%w; give --skip-expired to go on from the oldest that is left, and the topic a longer --keep",
			&recordio.ExpiredError{Missed: missed})
	}
	c.news.Missed += topic.Backlog.Missed
	read := true
	if how != "" {
		read, err = c.changed(topic.Name, how)
	}
	topic.entry.Bookmark, topic.due = topic.Backlog.Next, read && topic.Backlog.Records > 0
	return err
}
