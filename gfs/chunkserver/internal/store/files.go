package store

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/internal/disk"
)

// files are a replica's open files. All but the files themselves belongs to
// whoever holds writeMu.
type files struct {
	opened []disk.File // in the order of the format's suffixes; a clone has only its data
	data   disk.File
	slots  *slots // nil for a clone

	nextSlot int64 // the other one is known to be durable, unless slotsDirty
	// Freshly opened files count as dirty: a killed process may have left
	// anything in the page cache.
	dataDirty, slotsDirty bool
	unproven              *State   // as it was loaded; see rewrite
	doubtful              bool     // the next slot may hold a state whose commit failed
	ragged                bool     // there may be bytes past the length
	lacking               []uint32 // the blocks of a clone that no source could supply
}

// rewrite makes the next syncs store what the state was loaded from. If an fsync failed
// before this process started, Linux kept those pages but marked them clean.
func (f *files) rewrite() error {
	if f.unproven == nil {
		return nil
	}
	if err := f.slots.write(1-f.nextSlot, encodeSlot(f.slots.format, *f.unproven)); err != nil {
		return err
	}
	in := f.unproven.Intent
	if _, err := io.Copy(io.NewOffsetWriter(f.data, in.Start), io.NewSectionReader(f.data, in.Start, in.End-in.Start)); err != nil {
		return err
	}
	f.unproven, f.dataDirty = nil, true
	return nil
}

// acquire opens the files if need be, and keeps them open until release.
func (r *Replica) acquire() (*files, error) {
	r.openMu.Lock()
	defer r.openMu.Unlock()
	if err := r.volume.err(); err != nil {
		r.closeIfUnused()
		return nil, err
	}
	if r.gone || !r.clone && r.Header().Version == 0 {
		r.closeIfUnused()
		return nil, errAbsent(r.handle)
	}
	if r.files == nil {
		if err := r.openFiles(); err != nil {
			r.closeFiles()
			return nil, err
		}
	}
	r.users++
	return r.files, nil
}

func (r *Replica) release() {
	r.openMu.Lock()
	r.users--
	idle := r.users == 0 && !r.gone && !r.clone
	if r.gone {
		r.closeIfUnused()
	}
	r.openMu.Unlock()
	if idle {
		r.volume.store.idle.touch(r)
	}
}

func (r *Replica) openFiles() error {
	r.files = &files{dataDirty: true, slotsDirty: true}
	state, err := r.load(r.files)
	if err != nil {
		return r.checkFiles(err)
	}
	known := r.Header()
	r.publish(state)
	r.measure(r.files)
	if state.rules() == known.rules() {
		return nil
	}
	// The files overrule the index, which may have been copied at another moment than they.
	r.volume.store.markChanged(r.handle)
	if err := r.volume.index.erase(r); err != nil {
		return err
	}
	return state.rules().CheckCurrent(known.Version) // which the caller relied on
}

func (r *Replica) load(f *files) (state State, err error) {
	v := r.volume
	for _, suffix := range r.format.suffixes() {
		file, err := v.dir.FS.OpenFile(v.file(r.handle, suffix), os.O_RDWR)
		if err != nil {
			return state, err
		}
		f.opened = append(f.opened, file)
	}
	f.data = r.format.dataIn(f.opened[len(f.opened)-1], v.store.chunkSize)
	if f.slots, err = openSlots(f.opened[0], r.format); err != nil {
		return state, err
	}
	state, slot, err := f.slots.latest(r.handle)
	if err != nil {
		return state, err
	}
	cutShort := r.format == twoFiles && f.slots.slotBytes < fullSlotBytes(v.store.chunkSize)
	if cutShort || state.Sequence < r.Header().Sequence {
		return state, errBadSlots
	}
	size, err := f.data.Size()
	if err != nil {
		return state, err
	}
	f.nextSlot, f.ragged, f.unproven = 1-slot, size > state.Length, new(state)
	return resolveIntent(f, state)
}

// checkFiles is volume.check for an error that may concern this replica alone.
func (r *Replica) checkFiles(err error) error {
	v := r.volume
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, disk.ErrReplaced) && !errors.Is(err, errBadSlots) {
		return v.check(err)
	}
	// A missing file means a lost replica only if the disk is still there.
	if err := v.check(v.dir.Check()); err != nil {
		return err
	}
	v.store.logger.Error("a replica is lost", "file", r.path(), "error", err)
	r.publish(State{header: header{Handle: r.handle}})
	v.store.markChanged(r.handle)
	_ = v.index.erase(r) // otherwise the loss is found again after a restart
	return errAbsent(r.handle)
}

// closeIfUnused needs openMu.
func (r *Replica) closeIfUnused() {
	if r.users == 0 && (r.gone || !r.clone) {
		r.closeFiles()
	}
}

// closeFiles ignores errors: whatever matters has been synced. The caller holds openMu.
func (r *Replica) closeFiles() {
	if r.files == nil {
		return
	}
	for _, file := range r.files.opened {
		file.Close()
	}
	r.files = nil
	r.stateMu.Lock()
	r.state.Sums = nil
	r.stateMu.Unlock()
}
