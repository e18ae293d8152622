package dashboard

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/timetext"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A topicCard is shown above a topic's entries.
type topicCard struct {
	*recordio.TopicInfo
	Shown slice[recordio.ConsumerInfo]
	// Error takes the place of the figures, which need more of the cluster than the entries do.
	Error error
}

// topic returns nil for a directory that is not one.
func (d *Dashboard) topic(ctx context.Context, r *http.Request, dir *gfsv1.FileInfo) *topicCard {
	isSeries := func(a *gfsv1.Attribute) bool { return a.GetName() == gfs.OpenFileAttribute }
	if !slices.ContainsFunc(dir.GetAttributes(), isSeries) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	client, err := gfs.Connect(ctx, d.cluster)
	if err != nil {
		return &topicCard{Error: err}
	}
	defer client.Close()
	info, err := recordio.StatTopic(ctx, client, dir.GetPath())
	if errors.Is(err, recordio.ErrNotTopic) {
		return nil
	} else if err != nil {
		return &topicCard{Error: err}
	}
	return &topicCard{TopicInfo: info, Shown: paginate(r, "consumers", info.Consumers, rowsPerPage)}
}

// Expiry says what the topic keeps.
func (c *topicCard) Expiry() string {
	switch keep, size := c.Config.Keep, c.Config.KeepBytes; {
	case c.Copy:
		return "a snapshot, in which nothing expires"
	case keep > 0 && size > 0:
		return "keeps " + timetext.Short(keep) + ", up to " + approx(size)
	case keep > 0:
		return "keeps " + timetext.Short(keep)
	case size > 0:
		return "keeps " + approx(size)
	}
	return "nothing expires"
}
