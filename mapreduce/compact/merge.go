package compact

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// resources are what a task lends a merge.
type resources struct {
	memory  int64
	tempDir func() (string, error)
	wrote   func(bytes int)
}

// A merge is one attempt at a group.
type merge struct {
	resources
	client *gfs.Client
	group  group
	part   string // the path that the merged part is bound for
	stage  string // the attempt's directory, within the job's, which is removed however the job ends

	sources []*gfs.FileInfo // those of the group's that are still to be merged
	left    map[string]string
	unfit   []string
}

func newMerge(client *gfs.Client, g group, task mapreduce.TaskInfo, lent resources) *merge {
	name := layout.MergedName(layout.PartPrefix(task.JobID, g.Time), g.Number) + g.Recipe.Extension + compress.Suffix(g.Recipe.Compression)
	return &merge{
		resources: lent, client: client, group: g, left: map[string]string{},
		part: path.Join(path.Dir(g.Sources[0].Path), name), stage: path.Join(layout.Job(task.JobID), "merging-"+task.AttemptID),
	}
}

var (
	// errOvertaken means that another commit has taken a source away. That may have been another attempt's.
	errOvertaken = errors.New("a part is gone")
	// errAgain means that the sources are no longer those that were written.
	errAgain = errors.New("the part must be written again")
)

func (m *merge) run(ctx context.Context) (outcome, error) {
	err := m.findSources(ctx)
	for err == nil && m.hasWork() {
		err = m.try(ctx)
		if !errors.Is(err, errAgain) {
			break
		}
		err = nil
	}
	if errors.Is(err, errOvertaken) || errors.Is(err, gfs.ErrCondition) || errors.Is(err, fs.ErrNotExist) && m.isOvertaken(ctx) {
		err = nil
	}
	if err != nil {
		return outcome{}, err
	}
	return m.outcome(ctx)
}

func (m *merge) hasWork() bool {
	return len(m.sources) > 1 && slices.ContainsFunc(m.sources, func(source *gfs.FileInfo) bool { return !m.group.Empty[source.Path()] })
}

// try fails with errAgain only after it has left a source, so the tries end.
func (m *merge) try(ctx context.Context) error {
	lineage, err := m.write(ctx)
	if err != nil {
		return err
	}
	if err := m.freeze(ctx); err != nil {
		return err
	}
	return m.swap(ctx, lineage)
}

// leave takes a source out of the merge if the error is a reason to, and otherwise returns that.
func (m *merge) leave(source *gfs.FileInfo, err error) error {
	if !isLasting(err) {
		return err
	}
	m.left[source.Path()] = search.Cause(err).Error()
	m.sources = slices.DeleteFunc(slices.Clone(m.sources), func(other *gfs.FileInfo) bool { return other == source })
	return errAgain
}

// outcome goes by the table, so that it is the same whichever attempt has committed.
func (m *merge) outcome(ctx context.Context) (outcome, error) {
	result := outcome{Group: m.group.Number, Left: m.left, Unfit: m.unfit}
	info, err := m.client.Stat(ctx, m.part)
	if errors.Is(err, fs.ErrNotExist) {
		return result, nil
	} else if err != nil {
		return result, err
	}
	result.Part, result.Bytes = m.part, info.Size()
	for _, source := range m.group.Sources {
		if m.left[source.Path] == "" {
			result.Sources = append(result.Sources, source.Path)
		}
	}
	return result, nil
}

// A joiner writes parts of one format as one.
type joiner interface {
	// add returns where the part's records now lie. For a part that was merged it is given
	// the lineage, and keeps the distances between that one's extents.
	add(part *partFile, earlier *pb.Lineage) (*pb.Extent, error)
	// end completes the file, and returns its lineage without the sources.
	end() (*pb.Lineage, error)
}

func (m *merge) newJoiner(out *output) joiner {
	switch how := m.group.Recipe; how.Kind {
	case format.Parquet:
		return newParquetJoiner(out, m.resources)
	case format.Arrow:
		return newArrowJoiner(out)
	case format.Records:
		return &byteJoiner{out: out, compression: how.Compression, content: newRecordContent()}
	default:
		return &byteJoiner{out: out, compression: how.Compression, content: how.Text}
	}
}

// An output tells its own failure from a source's.
type output struct {
	to      io.Writer
	wrote   func(bytes int)
	written int64
	err     error
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.to.Write(p)
	o.wrote(n)
	o.written, o.err = o.written+int64(n), cmp.Or(o.err, err)
	return n, err
}

// write leaves the merged part in the attempt's directory.
func (m *merge) write(ctx context.Context) (*pb.Lineage, error) {
	w, err := m.create(ctx)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	out := &output{to: w, wrote: m.wrote}
	joined := m.newJoiner(out)
	var sources []*pb.Source
	for _, source := range m.sources {
		listed, err := m.add(ctx, joined, source)
		if out.err != nil {
			return nil, out.err
		}
		if isOfContent(err) {
			m.unfit = append(m.unfit, source.Path())
		}
		if err != nil {
			return nil, m.leave(source, err)
		}
		sources = append(sources, listed...)
	}
	lineage, err := joined.end()
	if err != nil {
		return nil, err
	}
	lineage.Sources = sources
	return lineage, w.Close()
}

// add returns what the lineage is to say of a source.
func (m *merge) add(ctx context.Context, joined joiner, source *gfs.FileInfo) ([]*pb.Source, error) {
	if m.group.Empty[source.Path()] {
		return []*pb.Source{{File: checkpoint.VersionOf(source), Extent: new(pb.Extent)}}, nil
	}
	var earlier *pb.Lineage
	if layout.IsMerged(source) {
		earlier = new(pb.Lineage)
		if err := checkpoint.Read(ctx, m.client, layout.Lineage(source.Path()), earlier); err != nil {
			return nil, explainLineage(ctx, m.client, source, err)
		}
		if !checkpoint.Describes(earlier, source) {
			earlier = nil // so the source is an original, as it is to those who read it
		}
	}
	file, err := openPart(ctx, m.client, source)
	if err != nil {
		return nil, err
	}
	defer file.close()
	extent, err := joined.add(file, earlier)
	if err != nil {
		return nil, err
	}
	for _, own := range earlier.GetSources() {
		own.Extent = &pb.Extent{Offset: own.Extent.GetOffset() - earlier.HeaderBytes + extent.Offset, Length: own.Extent.GetLength()}
	}
	return append(earlier.GetSources(), &pb.Source{File: checkpoint.VersionOf(source), Extent: extent, Merged: earlier != nil}), nil
}

// explainLineage tells a lineage that is lost from one that has gone with its part.
func explainLineage(ctx context.Context, client *gfs.Client, merged *gfs.FileInfo, err error) error {
	if errors.Is(err, fs.ErrNotExist) && client.CheckInPlace(ctx, merged) == nil {
		return unfit("compaction made it, and its %s is gone", path.Base(layout.Lineage(merged.Path())))
	}
	return err
}

var errNotItsLineage = unfit("it was changed after compaction made it, or was merged with another choice of --header, so its lineage does not fit")
