package checkpoint

import (
	"cmp"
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
// lost says that some file which the last run saw is gone.
func (c *comparison) directories(fresh []*Unread, known map[string]*gfs.FileInfo, lost bool) error {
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
	next, judged := pairs.gone, map[*Unread]bool{}
	for i, name := range names {
		how, gained := howReplaced(pairs.earlier[i], present[i], lost), gains[name]
		if len(gained) > 0 {
			next = append(next, present[i])
		} else if how != "" || pairs.earlier[i] != nil && pairs.earlier[i].Name == present[i].Name {
			next = append(next, pairs.earlier[i]) // it is judged once it gains a file
		} else if pairs.earlier[i] != nil {
			next = append(next, present[i])
		}
		if how == "" || len(gained) == 0 || judged[gained[0]] {
			continue
		}
		for _, file := range gained {
			judged[file] = true
		}
		if err := c.replacedDirectory(name, how, gained); err != nil {
			return err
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

// howReplaced returns "" for a directory that is new, or is the one that was read.
func howReplaced(earlier, now *pb.ReadInput, lost bool) string {
	switch {
	case earlier == nil:
		return ""
	case earlier.Identity != now.Identity:
		return "replaced"
	case lost && earlier.Name == now.Name && earlier.Id != now.Id: // a later snapshot would have lost nothing
		return "put back from a snapshot"
	}
	return ""
}

func (c *comparison) replacedDirectory(name, how string, gained []*Unread) error {
	read, err := c.changed(search.Scheme+name, fmt.Sprintf("the directory was %s since an earlier run read it, so its new files may repeat what that read", how))
	if read || err != nil {
		return err
	}
	// The first job to write there has replaced it. What later ones have added is new, unless compaction has mixed the two.
	first := slices.MinFunc(gained, func(a, b *Unread) int { return cmp.Compare(a.Info.Name(), b.Info.Name()) })
	replacer := layout.WriterOf(first.Name)
	if slices.ContainsFunc(gained, func(file *Unread) bool { return layout.WriterOf(file.Name) == "" }) {
		replacer = ""
	}
	for _, file := range gained {
		file.due = layout.WriterOf(file.Name) != replacer && !layout.IsMerged(file.Stored())
	}
	return nil
}
