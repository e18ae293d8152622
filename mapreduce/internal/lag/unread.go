package lag

import (
	"cmp"
	"context"
	"sort"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// add counts a topic or a file that the next run would read.
func (m *measurement) add(ctx context.Context, unread checkpoint.Unread) error {
	if unread.Backlog != nil {
		m.Records += unread.Backlog.Records
		m.waitsSince(unread.Backlog.Oldest)
		return nil
	}
	m.Files++
	m.waitsSince(unread.Info.ModTime())
	if layout.IsMerged(unread.Stored()) {
		return m.addMerged(ctx, unread)
	}
	m.Bytes += unread.Info.Size()
	return nil
}

// addMerged goes by the unread parts that compaction made a file of. By the
// file's own time, each compaction would make an output look up to date.
func (m *measurement) addMerged(ctx context.Context, part checkpoint.Unread) error {
	lineage := new(pb.Lineage)
	err := m.budget.Read(ctx, m.client, layout.Lineage(part.Stored().Path()), lineage)
	if err != nil {
		return cmp.Or(m.client.CheckInPlace(ctx, part.Stored()), err)
	}
	stretches, bytes := part.Extents, total(part.Extents)
	switch {
	case part.Rows != nil:
		stretches, bytes = part.Rows, int64(float64(part.Info.Size())*float64(total(part.Rows))/float64(max(lineage.End, 1)))
	case part.Extents == nil:
		stretches, bytes = []*pb.Extent{{Length: lineage.End}}, part.Info.Size()
	}
	m.Bytes += bytes
	for _, source := range lineage.Sources {
		modified := source.GetFile().GetModifiedUnixNanos()
		if modified != 0 && overlaps(stretches, source.Extent) {
			m.waitsSince(time.Unix(0, modified))
		}
	}
	return nil
}

func (m *measurement) waitsSince(t time.Time) { m.Age = max(m.Age, time.Since(t)) }

func total(extents []*pb.Extent) (length int64) {
	for _, extent := range extents {
		length += extent.Length
	}
	return length
}

// overlaps reports whether an extent shares anything with stretches, which are in order.
func overlaps(stretches []*pb.Extent, extent *pb.Extent) bool {
	i := sort.Search(len(stretches), func(i int) bool { return stretches[i].Offset+stretches[i].Length > extent.GetOffset() })
	return i < len(stretches) && stretches[i].Offset < extent.GetOffset()+extent.GetLength()
}
