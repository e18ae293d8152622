package meta

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/release"
)

// Level returns the feature level.
func (s *Store) Level() (level release.Level) {
	s.Read(func(state *namespace.State) { level = state.Level() })
	return level
}

// Format implements oplog.Machine. So far, each level has brought the format of its own number.
func (s *Store) Format() int { return int(s.Level()) }
