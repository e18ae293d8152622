package namespace

import (
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
)

// Walks of the tree recurse, in Apply too, so moves and snapshots must not nest
// directories deeper than a path can name. State.heights spares most of them a
// walk. It is only an upper bound and is not saved, so it never decides a refusal.

var errTooDeep = fault.Errorf(fault.Invalid, "directories may nest at most %d deep", fspath.MaxDepth)

// raise notes that the directory id has been put into dir.
func (s *State) raise(dir, id ID) {
	for dir != 0 {
		below, _ := s.heights.Get(id)
		height := min(below+1, fspath.MaxDepth)
		if known, _ := s.heights.Get(dir); known >= height {
			return
		}
		s.heights.Set(dir, height)
		dir, id = s.inode(dir).parent, dir
	}
}

// nestsWithin reports whether at most that many levels of directories, fewer than MaxDepth, lie below dir.
func (s *State) nestsWithin(dir ID, levels int) bool {
	if height, _ := s.heights.Get(dir); int(height) <= levels {
		return true
	}
	for e := range s.children(dir, "") {
		if s.inode(e.child()).isDir() && (levels == 0 || !s.nestsWithin(e.child(), levels-1)) {
			return false
		}
	}
	return true
}
