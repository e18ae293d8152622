package submit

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

func identityOf(in input) (_ identity, ok bool) {
	if in.info == nil || in.arg.side != "" || !in.hasData() {
		return identity{}, false
	}
	stat, ok := in.info.Sys().(*syscall.Stat_t)
	if !ok || stat.Ino == 0 { // some file systems have no inodes to show
		return identity{}, false
	}
	var entry string
	if stat.Nlink > 1 {
		entry, _ = filepath.Abs(in.name) // which fails only if the name cannot be opened either
		entry = followLinks(entry)
	}
	return identity{uint64(stat.Dev), stat.Ino, in.arg.Join, entry}, true //nolint:unconvert // Dev is an int32 on macOS.
}

// dropLinks leaves out a file that was found, if the job also reads it under another name.
// What the user named is read as often as it was named, as by cat.
func (s *submission) dropLinks() {
	names := map[identity][]input{}
	for _, in := range s.inputs {
		if id, ok := identityOf(in); ok {
			names[id] = append(names[id], in)
		}
	}
	absolute := absolutePaths()
	kept := map[identity]string{}
	for id, same := range names {
		if len(same) > 1 {
			kept[id] = slices.MinFunc(same, func(a, b input) int { return cmp.Compare(indirection(a), indirection(b)) }).name
		}
	}
	s.inputs = slices.DeleteFunc(s.inputs, func(in input) bool {
		id, _ := identityOf(in)
		other, shared := kept[id]
		switch {
		case !shared || absolute(other) == absolute(in.name):
			return false
		case in.explicit:
			s.doubts[in.name] = "it is the same file as " + other + ", so it is read twice"
			return false
		}
		s.omitted[in.name] = omission{reason: "it is the same file as " + other}
		return true
	})
}

// indirection is least for the best of a file's names: one that the user gave, and then one with few symbolic links in it.
func indirection(in input) (n int) {
	const found = 1 << 20
	if !in.explicit {
		n = found
	}
	for name := in.name; name != filepath.Dir(name); name = filepath.Dir(name) {
		info, err := os.Lstat(name)
		if err == nil && info.Mode()&fs.ModeSymlink != 0 {
			n++
		}
	}
	return n
}
