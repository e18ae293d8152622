package store

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	replicaDir = "replicas"

	// fullFor is how long a disk that refused a write counts as full, whatever
	// it says of its free space: a quota does not show there.
	fullFor = 3 * time.Second
	// maxSyncs bounds the threads that wait for one disk. Go cannot survive being refused a thread.
	maxSyncs = 64
)

// volume is one disk. It fails or fills alone.
type volume struct {
	store *Store
	path  string
	dir   *disk.Dir // nil if it could not be opened
	index index
	syncs chan struct{} // has an element for each in progress

	upgraded   atomic.Bool // the stamp allows format 2
	used, free atomic.Int64
	fullUntil  atomic.Int64
	failure    atomic.Pointer[error]
}

func newVolume(s *Store, path string) *volume {
	v := &volume{store: s, path: path, syncs: make(chan struct{}, maxSyncs)}
	v.index.volume, v.index.dropped = v, replicaSet{}
	return v
}

// format returns that of a new replica.
func (v *volume) format() format {
	if v.upgraded.Load() {
		return oneFile
	}
	return twoFiles
}

func (v *volume) file(handle uint64, suffix string) string {
	return v.dir.Join(replicaDir, fmt.Sprintf("%016x%s", handle, suffix))
}

func (v *volume) sync(file disk.Syncer) error {
	v.syncs <- struct{}{}
	defer func() { <-v.syncs }()
	return v.check(file.Sync())
}

func (v *volume) syncDir() error {
	v.syncs <- struct{}{}
	defer func() { <-v.syncs }()
	return v.check(v.dir.FS.SyncDir(v.dir.Join(replicaDir)))
}

// check turns the result of a disk operation into a fault, and takes the disk
// out of service unless the failure is one that passes. That of an fsync never is.
func (v *volume) check(err error) error {
	switch {
	case err == nil:
		return nil
	case disk.IsLimit(err):
		return errLimit(err)
	case isFull(err):
		v.fullUntil.Store(time.Now().Add(fullFor).UnixNano())
		v.free.Store(0)
		return v.errFull()
	}
	v.fail(err)
	return v.err()
}

func isFull(err error) bool { return disk.IsFull(err) && !errors.Is(err, disk.ErrSync) }

func errLimit(cause error) error {
	return fault.Errorf(fault.Unavailable, "a chunkserver is at a limit of its operating system: %v", cause)
}

func (v *volume) errFull() error {
	if space, _ := v.dir.FS.Space(v.path); space.NoInodes {
		return fault.Errorf(fault.NoSpace, "no inodes left on a chunkserver's disk %s", v.path)
	}
	return fault.Errorf(fault.NoSpace, "no space left on a chunkserver's disk %s", v.path)
}

// fail takes the disk out of service.
func (v *volume) fail(cause error) {
	if v.failure.CompareAndSwap(nil, &cause) {
		v.store.lose(v, cause)
	}
}

func (v *volume) err() error {
	if failure := v.failure.Load(); failure != nil {
		return fault.Errorf(fault.Unavailable, "disk %s is out of service: %v", v.path, *failure)
	}
	return nil
}

// DiskStatus describes one disk. One that takes no new replica has no free bytes.
type DiskStatus struct {
	Path string
	disk.Space
	UsedBytes int64
	Failure   error
}

func (v *volume) probe() DiskStatus {
	if v.err() == nil {
		_ = v.check(v.dir.Check()) // a limit does not keep the disk from being measured
	}
	var space disk.Space
	if v.err() == nil {
		space = v.measure()
	}
	if failure := v.failure.Load(); failure != nil {
		return DiskStatus{Path: v.path, Failure: *failure}
	}
	return DiskStatus{Path: v.path, Space: space, UsedBytes: v.used.Load()}
}

func (v *volume) measure() disk.Space {
	space, err := v.dir.FS.Space(v.path)
	if v.check(err) != nil {
		return disk.Space{FreeBytes: v.free.Load()}
	}
	if space.NoInodes || time.Now().UnixNano() < v.fullUntil.Load() {
		space.FreeBytes = 0
	}
	v.free.Store(space.FreeBytes)
	return space
}

func (v *volume) remove(handle uint64, suffixes ...string) error {
	for _, suffix := range suffixes {
		if err := v.dir.FS.Remove(v.file(handle, suffix)); !errors.Is(err, os.ErrNotExist) && err != nil {
			return v.check(err)
		}
	}
	return nil
}
