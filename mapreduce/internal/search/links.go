package search

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// An identity is the same for all the names that symbolic links give a local file which one mapper reads.
// Hard links differ, since tools that save space make them of files that only happen to be equal.
type identity struct {
	device, inode uint64
	join          string
	entry         string // if the file has hard links, the one that is meant
}

func identityOf(in Input) (_ identity, ok bool) {
	if in.Info == nil || in.Side != "" || !in.HasData() {
		return identity{}, false
	}
	stat, ok := in.Info.Sys().(*syscall.Stat_t)
	if !ok || stat.Ino == 0 { // some file systems have no inodes to show
		return identity{}, false
	}
	var entry string
	if stat.Nlink > 1 {
		entry, _ = filepath.Abs(in.Name) // which fails only if the name cannot be opened either
		entry = FollowLinks(entry)
	}
	return identity{uint64(stat.Dev), stat.Ino, in.Join, entry}, true //nolint:unconvert // Dev is an int32 on macOS.
}

// dropLinks leaves out a file that was found, if the job also reads it under another name.
// What the user named is read as often as it was named, as by cat.
func (s *Search) dropLinks() {
	names := map[identity][]Input{}
	for _, in := range s.inputs {
		if id, ok := identityOf(in); ok {
			names[id] = append(names[id], in)
		}
	}
	absolute := absolutePaths()
	kept := map[identity]string{}
	for id, same := range names {
		if len(same) > 1 {
			kept[id] = slices.MinFunc(same, func(a, b Input) int { return cmp.Compare(indirection(a), indirection(b)) }).Name
		}
	}
	s.inputs = slices.DeleteFunc(s.inputs, func(in Input) bool {
		id, _ := identityOf(in)
		other, shared := kept[id]
		switch {
		case !shared || absolute(other) == absolute(in.Name):
			return false
		case in.Explicit:
			s.doubts[in.Name] = "it is the same file as " + other + ", so it is read twice"
			return false
		}
		s.omitted[in.Name] = omission{reason: "it is the same file as " + other}
		return true
	})
}

// FollowLinks returns name itself if it leads to no file.
func FollowLinks(name string) string {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		return target
	}
	return name
}

// indirection is least for the best of a file's names: one that the user gave, and then one with few symbolic links in it.
func indirection(in Input) (n int) {
	const found = 1 << 20
	if !in.Explicit {
		n = found
	}
	for name := in.Name; name != filepath.Dir(name); name = filepath.Dir(name) {
		info, err := os.Lstat(name)
		if err == nil && info.Mode()&fs.ModeSymlink != 0 {
			n++
		}
	}
	return n
}
