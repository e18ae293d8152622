package store

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	replicaDir    = "replicas"
	dataSuffix    = ".data"
	sidecarSuffix = ".sums"
	cloneSuffix   = ".clone"

	// fullFor is how long a disk that refused a write counts as full, whatever
	// it says of its free space: a quota does not show there.
	fullFor = 3 * time.Second
)

// volume is one disk. It fails or fills alone.
type volume struct {
	store *Store
	path  string
	dir   *disk.Dir // nil if it could not be opened

	used, free atomic.Int64
	fullUntil  atomic.Int64
	failure    atomic.Pointer[error]
}

func (v *volume) file(handle uint64, suffix string) string {
	return v.dir.Join(replicaDir, fmt.Sprintf("%016x%s", handle, suffix))
}

func (v *volume) syncDir() error { return v.checkSync(v.dir.FS.SyncDir(v.dir.Join(replicaDir))) }

// check turns the result of a disk operation into a fault, and takes the disk
// out of service unless the failure is one that passes.
func (v *volume) check(err error) error {
	switch {
	case err == nil:
		return nil
	case disk.IsFull(err):
		v.fullUntil.Store(time.Now().Add(fullFor).UnixNano())
		v.free.Store(0)
		return fault.Errorf(fault.NoSpace, "no space left on a chunkserver's disk %s", v.path)
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE), errors.Is(err, syscall.ENOMEM):
		return fault.Errorf(fault.Unavailable, "%v", err)
	}
	return v.checkSync(err)
}

// checkSync is check for an fsync, whose every failure is final: the kernel
// may have dropped the pages, and a second try would vouch for nothing.
func (v *volume) checkSync(err error) error {
	if err == nil {
		return nil
	}
	if v.failure.CompareAndSwap(nil, &err) {
		v.store.lose(v, err)
	}
	return v.err()
}

func (v *volume) err() error {
	if failure := v.failure.Load(); failure != nil {
		return fault.Errorf(fault.Unavailable, "disk %s is out of service: %v", v.path, *failure)
	}
	return nil
}

// DiskStatus describes one disk.
type DiskStatus struct {
	Path string
	disk.Space
	UsedBytes int64
	Failure   error
}

func (v *volume) probe() DiskStatus {
	status := DiskStatus{Path: v.path}
	if v.err() == nil && v.check(v.dir.Check()) == nil {
		space, err := v.dir.FS.Space(v.path)
		if v.check(err) == nil {
			if time.Now().UnixNano() < v.fullUntil.Load() {
				space.FreeBytes = 0
			}
			v.free.Store(space.FreeBytes)
		}
		status.Space, status.UsedBytes = disk.Space{TotalBytes: space.TotalBytes, FreeBytes: v.free.Load()}, v.used.Load()
	}
	if failure := v.failure.Load(); failure != nil {
		status.Failure = *failure
	}
	return status
}

// scan finds the replicas on the disk. Files that do not make up a whole one
// get version zero, and stay until the master says that they are not needed.
func (v *volume) scan() ([]*Replica, error) {
	// What a killed process left in the page cache is about to be relied on.
	if err := errors.Join(disk.MkdirAll(v.dir.FS, v.dir.Join(replicaDir)), v.dir.FS.SyncDir(v.dir.Join(replicaDir))); err != nil {
		return nil, err
	}
	names, err := v.dir.FS.ReadDir(v.dir.Join(replicaDir))
	if err != nil {
		return nil, err
	}
	parts := map[uint64]int{}
	for _, name := range names {
		digits, suffix, _ := strings.Cut(name, ".")
		handle, err := strconv.ParseUint(digits, 16, 64)
		switch suffix = "." + suffix; {
		case err != nil || len(digits) != 16:
		case suffix == dataSuffix || suffix == sidecarSuffix:
			parts[handle]++
		case suffix == cloneSuffix:
			if err := v.dir.FS.Remove(v.file(handle, cloneSuffix)); err != nil {
				return nil, err
			}
		}
	}
	replicas := make([]*Replica, 0, len(parts))
	var group errgroup.Group
	group.SetLimit(16)
	for handle, count := range parts {
		r := newReplica(v, handle)
		if replicas = append(replicas, r); count < 2 {
			continue
		}
		group.Go(func() error {
			data, err := disk.ReadFile(v.dir.FS, v.file(handle, sidecarSuffix))
			if state, _, ok := decodeSidecar(data, handle); ok {
				r.state.header = state.header
			}
			return err
		})
	}
	return replicas, group.Wait()
}

func (v *volume) remove(handle uint64, suffixes ...string) error {
	for _, suffix := range suffixes {
		if err := v.dir.FS.Remove(v.file(handle, suffix)); !errors.Is(err, os.ErrNotExist) && err != nil {
			return v.check(err)
		}
	}
	return nil
}
