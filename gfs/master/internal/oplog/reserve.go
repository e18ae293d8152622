package oplog

import (
	"errors"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	reserveName  = "reserve"
	reserveBytes = 1 << 20 // some ten thousand deletions
)

// Priority says whether a command may spend the last of a full disk.
type Priority int

// The priorities.
const (
	Ordinary Priority = iota
	// Essential commands free space, or keep data readable.
	Essential
)

// reserve is a file that is given up when the disk fills, so that the log can
// still record the deletions that make room.
type reserve struct {
	dir   *disk.Dir
	spent atomic.Bool // only essential commands are admitted
	stuck atomic.Bool // not even those fit
}

func (r *reserve) admit(priority Priority) error {
	if r.stuck.Load() || r.spent.Load() && priority != Essential {
		return fault.Errorf(fault.NoSpace, "no space left for the master's log in %s; free some on that disk", r.dir.Path)
	}
	return nil
}

// restore makes the file if it is absent and there is room.
func (r *reserve) restore() error {
	path := r.dir.Join(reserveName)
	file, err := r.dir.FS.OpenFile(path, os.O_RDONLY)
	if err == nil {
		file.Close()
	} else if errors.Is(err, fs.ErrNotExist) {
		err = disk.WriteFile(r.dir.FS, path, make([]byte, reserveBytes))
	}
	r.spent.Store(err != nil)
	if disk.IsFull(err) {
		return nil
	}
	return err
}

func (r *reserve) spend() error {
	r.spent.Store(true)
	if err := r.dir.FS.Remove(r.dir.Join(reserveName)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	r.stuck.Store(true)
	return nil
}
