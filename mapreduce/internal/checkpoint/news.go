package checkpoint

import (
	"context"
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

	entry *pb.ReadInput // in the next checkpoint; nil for an input that none lists
	due   bool          // it is to be read
}

// Copied takes the job's own copy of a file, which may be later than the version that was found.
func (u Unread) Copied(info *gfs.FileInfo) {
	if u.entry != nil && !info.IsDir() {
		u.entry.Size, u.entry.ModifiedUnixNanos = info.Size(), info.ModTime().UnixNano()
	}
}

// News is what an input has that a checkpoint has not.
type News struct {
	// Unread is in the order of the input.
	Unread []Unread
	// Backlogs has that of each topic by its name, even if it is empty.
	Backlogs map[string]*recordio.Backlog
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
	c := &comparison{Policy: policy, ctx: ctx, client: client, last: last, news: News{Backlogs: map[string]*recordio.Backlog{}, Next: new(pb.Checkpoint)}}
	var files, topics []*Unread
	all := make([]Unread, len(inputs))
	for i, in := range inputs {
		all[i] = Unread{Input: in, entry: named(in.Stored(), in.Join)}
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
	c.news.Unread = slices.DeleteFunc(all, func(u Unread) bool { return !u.due })
	return &c.news, nil
}

func entries(inputs []*Unread) []*pb.ReadInput {
	present := make([]*pb.ReadInput, len(inputs))
	for i, in := range inputs {
		present[i] = in.entry
	}
	return present
}

// changed reports whether to read an input of which it is not known what is new, unless that is an error.
func (c *comparison) changed(name, how string) (read bool, _ error) {
	if c.IfChanged == "" {
		return false, search.PathError("input", name, fault.Errorf(fault.Invalid,
			"%s; give %s, --if-changed skip to go on without it, or --if-changed read to add all that it now has, even if that counts some twice", how, StartAgain))
	}
	c.news.Changed = append(c.news.Changed, name)
	return c.IfChanged == Reread, nil
}
