package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// narrow cuts a merged part that is new down to the sources that have not been read, and notes them all in its entry.
func (c *comparison) narrow(part *Unread, gone *absentees) error {
	part.due = true
	lineage, err := c.lineageOf(part)
	foreign := err == nil && !Describes(lineage, part.Stored())
	switch {
	case c.last == nil && (foreign || errors.Is(err, fs.ErrNotExist)):
		return nil // a first run reads it all anyway
	case foreign:
		part.due, err = c.changed(part.Name, "it has replaced a part that compaction made, so nothing says which of its records are new")
		return err
	case errors.Is(err, fs.ErrNotExist):
		part.due, err = c.changed(part.Name, fmt.Sprintf("compaction made it, and without gfs:%s, which 'gfs undelete' may bring back, "+
			"nothing says which of its records are new", layout.Lineage(part.Stored().Path())))
		return err
	case err != nil:
		return err
	}
	var done []*pb.Extent
	for _, source := range lineage.Sources {
		if !source.Merged {
			part.entry.Sources = append(part.entry.Sources, source.GetFile().GetIdentity())
		}
		read := gone.claim(source.GetFile().GetIdentity())
		again := read == nil
		if read != nil && !unchanged(read, source.File) {
			if again, err = c.changed(part.Name, "a file that was merged into it was written to since an earlier run read it"); err != nil {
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
		part.due = false
	case lineage.InRows:
		part.Rows = rest
	default:
		part.Extents = append([]*pb.Extent{{Length: lineage.HeaderBytes}}, rest...)
	}
	return nil
}

// Describes reports whether a lineage is that of a part, and not of one that the part has replaced or was copied from.
func Describes(lineage *pb.Lineage, part *gfs.FileInfo) bool {
	return lineage.Identity == VersionOf(part).Identity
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
