package checkpoint

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// narrow cuts a merged part that is new down to the sources that have not been read, and notes them all in its entry.
func (c *comparison) narrow(part *Unread, entry *pb.ReadInput, gone *absentees) error {
	lineage, err := c.lineageOf(part)
	if errors.Is(err, fs.ErrNotExist) && c.last == nil {
		return nil // a first run reads it all anyway
	} else if errors.Is(err, fs.ErrNotExist) {
		return search.PathError("input", part.Name, fault.Errorf(fault.Invalid,
			"compaction made it, and without gfs:%s nothing says which of its records are new; 'gfs undelete' may bring that back, "+
				"and --overwrite starts again from all the input", layout.Lineage(part.Stored().Path())))
	} else if err != nil {
		return err
	}
	var done []*pb.Extent
	for _, source := range lineage.Sources {
		entry.Sources = append(entry.Sources, source.GetFile().GetIdentity())
		read := gone.claim(source.GetFile().GetIdentity())
		again := read == nil
		if read != nil && !unchanged(read, source.File) {
			if again, err = c.changed(part.Name, "a file that was merged into it was written to"); err != nil {
				return err
			}
		}
		if !again {
			done = append(done, source.Extent)
		}
	}
	switch rest := without(lineage.HeaderBytes, lineage.End, done); {
	case len(done) == 0:
	case len(rest) == 0:
		part.version = nil
	case lineage.InRows:
		part.Rows = rest
	default:
		part.Extents = append([]*pb.Extent{{Length: lineage.HeaderBytes}}, rest...)
	}
	return nil
}

// lineageOf fails with fs.ErrNotExist only if the part is there without one.
func (c *comparison) lineageOf(part *Unread) (*pb.Lineage, error) {
	lineage := new(pb.Lineage)
	err := c.Budget.Read(c.ctx, c.client, layout.Lineage(part.Stored().Path()), lineage)
	if err != nil {
		err = cmp.Or(c.client.CheckInPlace(c.ctx, part.Stored()), err)
	}
	return lineage, err
}

// without returns, in order, the stretches from start to end that lie in none of the extents.
func without(start, end int64, extents []*pb.Extent) (rest []*pb.Extent) {
	slices.SortFunc(extents, func(a, b *pb.Extent) int { return cmp.Compare(a.GetOffset(), b.GetOffset()) })
	for _, extent := range append(extents, &pb.Extent{Offset: end}) {
		if gap := min(extent.GetOffset(), end) - start; gap > 0 {
			rest = append(rest, &pb.Extent{Offset: start, Length: gap})
		}
		start = max(start, extent.GetOffset()+extent.GetLength())
	}
	return rest
}
