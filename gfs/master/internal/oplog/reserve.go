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
	spent atomic.Bool           // only essential commands are admitted
	stuck atomic.Pointer[error] // the refusal, while not even those can be written
}

func (r *reserve) admit(priority Priority) error {
	if refusal := r.stuck.Load(); refusal != nil {
		return *refusal
	}
	if r.spent.Load() && priority != Essential {
		return r.errFull()
	}
	return nil
}

func (r *reserve) errFull() error {
	return fault.Errorf(fault.NoSpace, "no space left for the master's log in %s; free some on that disk", r.dir.Path)
}

// block refuses every command, for a limit that the log has met. It reports whether that is news.
func (r *reserve) block(limit error) bool {
	refusal := fault.Errorf(fault.Unavailable, "the master's log has met a limit of its operating system (%v); raise that limit", limit)
	return r.stuck.Swap(&refusal) == nil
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
	if disk.IsLimit(err) {
		return nil // which says nothing of the room on the disk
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
	r.stuck.Store(new(r.errFull()))
	return nil
}
