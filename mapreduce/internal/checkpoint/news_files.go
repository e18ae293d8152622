package checkpoint

import (
	"maps"
	"path"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// files sets the version of each that is to be read.
func (c *comparison) files(files []*Unread, dirs map[string]*gfs.FileInfo) error {
	present := versions(files)
	pairs := pair(c.last.GetFiles(), present)
	gone := newAbsentees(pairs.gone)
	var fresh []*Unread
	for i, file := range files {
		var read bool
		var err error
		switch earlier := pairs.earlier[i]; {
		case earlier == nil && !isMerged(file) && gone.claim(present[i].Identity) != nil:
		case earlier == nil:
			fresh, read = append(fresh, file), true
		case pairs.replaced(i, present[i]):
			gone.add(nameless(earlier))
			read, err = c.changed(file.Name, "it was replaced")
		case !unchanged(earlier, present[i]):
			read, err = c.changed(file.Name, "it was written to, as only a topic may be,")
		default:
			present[i].Sources = earlier.Sources
		}
		if err != nil {
			return err
		}
		if read {
			file.version = present[i]
		}
	}
	if err := c.directories(fresh, dirs); err != nil {
		return err
	}
	for i, file := range files {
		if pairs.earlier[i] != nil || !isMerged(file) {
			continue
		}
		if err := c.narrow(file, present[i], gone); err != nil {
			return err
		}
	}
	c.news.Next.Files = slices.Concat(gone.rest(), present)
	return nil
}

func isMerged(file *Unread) bool {
	_, merged := layout.WriterOf(path.Base(file.Name))
	return merged
}

// directories finds the new files whose directory has replaced one that was read. A table's
// parts never take the names of older ones, so only that shows a partition that was written anew.
func (c *comparison) directories(fresh []*Unread, known map[string]*gfs.FileInfo) error {
	c.news.Next.Directories = c.last.GetDirectories()
	if len(fresh) == 0 {
		return nil
	}
	dirs, gaining := map[string]*gfs.FileInfo{}, map[string][]*Unread{}
	maps.Copy(dirs, known)
	for _, file := range fresh {
		dir := path.Dir(file.Stored().Path())
		gaining[dir] = append(gaining[dir], file)
		if dirs[dir] != nil {
			continue
		}
		info, err := c.client.Stat(c.ctx, dir)
		if err != nil {
			return search.Displaced(search.Scheme+dir, err)
		}
		dirs[dir] = info
	}
	names := slices.Sorted(maps.Keys(dirs))
	present := make([]*pb.ReadInput, len(names))
	for i, name := range names {
		present[i] = named(dirs[name], "")
	}
	pairs := pair(c.last.GetDirectories(), present)
	next := pairs.gone
	for i, name := range names {
		switch replaced := pairs.replaced(i, present[i]); {
		case replaced && gaining[name] == nil: // it is judged once it has files
			next = append(next, pairs.earlier[i])
		case replaced:
			read, err := c.changed(search.Scheme+name, "the directory was replaced")
			if err != nil {
				return err
			}
			if !read {
				leaveOut(gaining[name])
			}
			next = append(next, present[i])
		case pairs.earlier[i] != nil || gaining[name] != nil:
			next = append(next, present[i])
		}
	}
	c.news.Next.Directories = next
	return nil
}

func leaveOut(files []*Unread) {
	for _, file := range files {
		file.version = nil
	}
}
