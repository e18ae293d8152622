package store

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/disk"
)

// scanReaders keeps a disk's queue full.
const scanReaders = 32

// scan finds the replicas on the disk, and reads those that the index does not list. Files that do
// not make up a whole one get version zero, and stay until the master says that they are not needed.
func (v *volume) scan() ([]*Replica, error) {
	found, err := v.list()
	if err != nil {
		return nil, err
	}
	entries, err := v.index.read()
	if err != nil {
		return nil, err
	}
	var replicas []*Replica
	var readers errgroup.Group
	readers.SetLimit(scanReaders)
	for len(found) > 0 {
		id, files := found[0], 1
		for files < len(found) && found[files] == id {
			files++
		}
		found = found[files:]
		r := newReplica(v, id.handle, id.format)
		replicas = append(replicas, r)
		if files < len(id.format.suffixes()) {
			continue
		}
		if e, listed := entries[id]; listed {
			r.state.Version, r.state.Position = e.Version, e.Position
			r.setCost(e.cost)
			r.damaged.Store(e.damaged)
		} else {
			readers.Go(r.readHeader)
		}
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	return replicas, v.index.rebuild(replicas)
}

// identity tells the replicas on a disk apart. A power cut can leave a chunk in both formats.
type identity struct {
	handle uint64
	format format
}

// list removes the clones, and returns whose each other file is. They come in the order
// of their handles, which is about the order in which they lie on the disk.
func (v *volume) list() ([]identity, error) {
	dir := v.dir.Join(replicaDir)
	if err := disk.MkdirAll(v.dir.FS, dir); err != nil {
		return nil, err
	}
	// What a killed process left in the page cache is about to be relied on.
	if err := v.dir.FS.SyncDir(dir); err != nil {
		return nil, err
	}
	names, err := v.dir.FS.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	const digits = 16
	found := make([]identity, 0, len(names))
	for _, name := range names {
		if len(name) < digits {
			continue
		}
		handle, err := strconv.ParseUint(name[:digits], 16, 64)
		switch suffix := name[digits:]; {
		case err != nil:
		case suffix == dataSuffix || suffix == sumsSuffix:
			found = append(found, identity{handle, twoFiles})
		case suffix == chunkSuffix:
			found = append(found, identity{handle, oneFile})
		case suffix == cloneSuffix:
			if err := v.dir.FS.Remove(v.file(handle, cloneSuffix)); err != nil {
				return nil, err
			}
		}
	}
	slices.SortFunc(found, func(a, b identity) int {
		return cmp.Or(cmp.Compare(a.handle, b.handle), cmp.Compare(a.format, b.format))
	})
	return found, nil
}

func (r *Replica) readHeader() error {
	file, err := r.volume.dir.FS.OpenFile(r.volume.file(r.handle, r.format.suffixes()[0]), os.O_RDONLY)
	if err != nil {
		return err
	}
	defer file.Close()
	var state State
	stored, err := openSlots(file, r.format)
	if err == nil {
		state, _, err = stored.latest(r.handle)
	}
	if err == nil {
		r.state.header = state.header
		r.damaged.Store(state.Damaged)
	} else if !errors.Is(err, errBadSlots) {
		return err
	}
	r.measure(&files{opened: []disk.File{file}})
	if r.format == twoFiles { // a guess at the other file, until it is first opened
		r.setCost(r.cost + wholePages(state.Length) + nameBytes)
	}
	return nil
}
