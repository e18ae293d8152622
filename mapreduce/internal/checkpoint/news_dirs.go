package checkpoint

import (
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A table's parts never take the names of older ones. So when one is written anew,
// its parts look new, and only the directories above them show that they are not.

// directories finds the fresh files that lie below a directory which has replaced one that was read.
func (c *comparison) directories(fresh []*Unread, known map[string]*gfs.FileInfo) error {
	c.news.Next.Directories = c.last.GetDirectories()
	if len(fresh) == 0 {
		return nil
	}
	dirs, gains, err := c.above(fresh, known)
	if err != nil {
		return err
	}
	names := slices.Sorted(maps.Keys(dirs)) // so each comes before those within it
	present := make([]*pb.ReadInput, len(names))
	for i, name := range names {
		present[i] = named(dirs[name], "")
	}
	pairs := pair(c.last.GetDirectories(), present)
	next, judged := pairs.gone, map[string]bool{} // one verdict covers all that is below a directory
	for i, name := range names {
		earlier, now, gained := pairs.earlier[i], present[i], gains[name]
		if judged[name] = judged[path.Dir(name)]; !judged[name] && len(gained) > 0 {
			if judged[name], err = c.judge(name, earlier, now, gained); err != nil {
				return err
			}
		}
		switch {
		case judged[name] || len(gained) > 0 || earlier != nil && earlier.Name != now.Name:
			next = append(next, now)
		case earlier != nil: // it is judged once it gains a file
			next = append(next, earlier)
		}
	}
	c.news.Next.Directories = next
	return nil
}

// above adds each file's own directory to the known ones, and says which files lie below each.
func (c *comparison) above(files []*Unread, known map[string]*gfs.FileInfo) (dirs map[string]*gfs.FileInfo, below map[string][]*Unread, _ error) {
	dirs, below = map[string]*gfs.FileInfo{}, map[string][]*Unread{}
	maps.Copy(dirs, known)
	for _, file := range files {
		dir := path.Dir(file.Stored().Path())
		if dirs[dir] == nil {
			info, err := c.client.Stat(c.ctx, dir)
			if err != nil {
				return nil, nil, search.Displaced(search.Scheme+dir, err)
			}
			dirs[dir] = info
		}
		for ; dirs[dir] != nil && dir != "/"; dir = path.Dir(dir) {
			below[dir] = append(below[dir], file)
		}
	}
	return dirs, below, nil
}

// judge applies the Policy to a directory's fresh files if it is not the one that was read, and reports whether that is so.
func (c *comparison) judge(name string, earlier, now *pb.ReadInput, gained []*Unread) (replaced bool, _ error) {
	isPart := func(file *Unread) bool { return layout.WriterOf(file.Name) != "" }
	how := "replaced"
	switch {
	case earlier == nil:
		return false, nil
	case earlier.Identity != now.Identity:
	case earlier.Name == now.Name && earlier.Id != now.Id && slices.ContainsFunc(gained, isPart):
		how = "replaced by a snapshot" // which takes a table's own checkpoint back too, so its job writes the same records again
	default:
		return false, nil
	}
	read, err := c.changed(search.Scheme+name, fmt.Sprintf("the directory was %s since an earlier run read it, so its new files may repeat what that read", how))
	for _, file := range gained {
		file.due = read
	}
	return true, err
}
