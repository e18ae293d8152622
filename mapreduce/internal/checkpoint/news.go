package checkpoint

import (
	"context"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// The values of Policy.IfChanged, beside "", which is to fail.
const (
	Skip   = "skip"
	Reread = "read"
)

// A Policy says how to go on when the input is not as the checkpoint left it.
type Policy struct {
	IfChanged   string
	SkipExpired bool
	// Budget, if set, bounds the lineages that are read.
	Budget *Budget
}

// An Unread is an input of which a run has something to read.
type Unread struct {
	search.Input
	// Extents or Rows, as in pb.InputFile, are set if compaction has mixed what is new with what is not.
	Extents, Rows []*pb.Extent
	// Backlog is set for a topic.
	Backlog *recordio.Backlog

	version *pb.ReadInput // its entry in the next checkpoint
}

// Copied takes the job's own copy of a file, which may be later than the version that was found.
func (u Unread) Copied(info *gfs.FileInfo) {
	if u.version != nil && !info.IsDir() {
		u.version.Size, u.version.ModifiedUnixNanos = info.Size(), info.ModTime().UnixNano()
	}
}

// News is what an input has that a checkpoint has not.
type News struct {
	// Unread is in the order of the input.
	Unread []Unread
	// Next has the files, topics and directories of the checkpoint that follows once those are read.
	Next *pb.Checkpoint
	// Changed names the inputs that the Policy let pass, and Missed counts the records that expired unread.
	Changed []string
	Missed  int64
}

// Any reports whether a run has something to commit.
func (n *News) Any() bool { return len(n.Unread) > 0 || len(n.Changed) > 0 || n.Missed > 0 }

// A comparison is one call of Compare.
type comparison struct {
	Policy
	ctx    context.Context
	client *gfs.Client
	last   *pb.Checkpoint
	news   News
}

// Compare finds the news in inputs of the cluster. last may be nil. dirs has any directories that are at hand, by path.
func Compare(ctx context.Context, client *gfs.Client, last *pb.Checkpoint, inputs []search.Input, dirs map[string]*gfs.FileInfo, policy Policy) (*News, error) {
	c := &comparison{Policy: policy, ctx: ctx, client: client, last: last, news: News{Next: new(pb.Checkpoint)}}
	var files, topics []*Unread
	all := make([]Unread, len(inputs))
	for i, in := range inputs {
		all[i].Input = in
		switch {
		case in.IsTopic():
			topics = append(topics, &all[i])
		case in.HasData(): // an empty file is new once it is filled
			files = append(files, &all[i])
		}
	}
	if err := c.topics(topics); err != nil {
		return nil, err
	}
	if err := c.files(files, dirs); err != nil {
		return nil, err
	}
	c.news.Unread = slices.DeleteFunc(all, func(u Unread) bool { return u.version == nil })
	return &c.news, nil
}

func versions(inputs []*Unread) []*pb.ReadInput {
	present := make([]*pb.ReadInput, len(inputs))
	for i, in := range inputs {
		present[i] = named(in.Stored(), in.Join)
	}
	return present
}

// changed reports whether to read an input that has changed, unless that is an error.
func (c *comparison) changed(name, how string) (read bool, _ error) {
	if c.IfChanged == "" {
		return false, search.PathError("input", name, fault.Errorf(fault.Invalid, "%s since an earlier run read it; "+
			"to go on, give --if-changed skip to leave it out, --if-changed read to add all that it now has, or --overwrite to start again from all the input", how))
	}
	c.news.Changed = append(c.news.Changed, name)
	return c.IfChanged == Reread, nil
}

// topics sets the version of each that has records to read.
func (c *comparison) topics(topics []*Unread) error {
	present := versions(topics)
	pairs := pair(c.last.GetTopics(), present)
	c.news.Next.Topics = slices.Concat(pairs.gone, present)
	for i, topic := range topics {
		var after []byte
		var err error
		read := true
		if pairs.replaced(i, present[i]) {
			c.news.Next.Topics = append(c.news.Next.Topics, nameless(pairs.earlier[i]))
			read, err = c.changed(topic.Name, "it was replaced by another topic")
		} else if pairs.earlier[i] != nil {
			after = pairs.earlier[i].Bookmark
		}
		if err != nil {
			return err
		}
		if topic.Backlog, err = c.backlog(topic.Input, after); err != nil {
			return search.PathError("input", topic.Name, err)
		}
		present[i].Bookmark = topic.Backlog.Next
		if read && topic.Backlog.Records > 0 {
			topic.version = present[i]
		}
	}
	return nil
}

func (c *comparison) backlog(topic search.Input, after []byte) (*recordio.Backlog, error) {
	backlog, err := recordio.StatBacklog(c.ctx, c.client, topic.Name, after)
	if fault.KindOf(err) == fault.Invalid {
		return nil, fmt.Errorf("%w; --overwrite starts again from all the input", search.Cause(err))
	} else if err != nil {
		return nil, err
	}
	if err := c.client.CheckInPlace(c.ctx, topic.Stored()); err != nil {
		return nil, err
	}
	if backlog.Missed > 0 && !c.SkipExpired {
		return nil, fault.Errorf(fault.Invalid, "%w; give --skip-expired to go on from the oldest that is left, and the topic a longer --keep",
			&recordio.ExpiredError{Missed: backlog.Missed})
	}
	c.news.Missed += backlog.Missed
	return backlog, nil
}
