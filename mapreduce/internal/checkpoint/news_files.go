package checkpoint

import (
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// files marks those that are to be read.
func (c *comparison) files(files []*Unread, dirs map[string]*gfs.FileInfo) error {
	pairs := pair(c.last.GetFiles(), entries(files))
	gone := newAbsentees(pairs.gone)
	for i, file := range files {
		if err := c.file(file, pairs.earlier[i], gone); err != nil {
			return err
		}
	}
	var fresh []*Unread
	for i, file := range files {
		if pairs.earlier[i] == nil && file.due {
			fresh = append(fresh, file)
		}
	}
	c.news.Next.Files = slices.Concat(gone.rest(), entries(files))
	return c.directories(fresh, dirs)
}

// file takes the one that was read which it is paired with, or nil.
func (c *comparison) file(file *Unread, earlier *pb.ReadInput, gone *absentees) (err error) {
	switch {
	case earlier == nil && layout.IsMerged(file.Stored()):
		err = c.narrow(file, gone)
	case earlier == nil:
		file.due = gone.claim(file.entry.Identity) == nil
	case earlier.Identity != file.entry.Identity:
		gone.add(nameless(earlier))
		file.due, err = c.changed(file.Name, "it was replaced since an earlier run read it")
	case !unchanged(earlier, file.entry):
		file.due, err = c.changed(file.Name, "it was written to since an earlier run read it, and only a topic may grow")
	default:
		file.entry.Sources = earlier.Sources
	}
	return err
}
