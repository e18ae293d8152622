package store

import (
	"maps"
	"os"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

// Every replica begins as a clone: a data file under another name, with its
// sums in memory. Nobody reads or reports it, and a restart removes it.

// beginClone returns a writer on the clone of a chunk, which it creates if need be.
func (s *Store) beginClone(handle uint64) (*writer, error) {
	s.mu.Lock()
	r := s.clones[handle]
	if r != nil {
		s.mu.Unlock()
		w, err := r.beginWrite()
		if err == nil && w.slots != nil {
			w.end()
			err = errAbsent(handle)
		}
		if err != nil {
			return nil, fault.Errorf(fault.Unavailable, "another copy of chunk %x got in the way", handle)
		}
		return w, nil
	}
	v := s.pickVolume()
	if v == nil {
		s.mu.Unlock()
		return nil, s.errNoRoom()
	}
	r = newReplica(v, handle, v.format())
	r.clone, r.stagedAt = true, time.Now()
	r.writeMu.Lock() // nobody else can have it yet
	s.clones[handle] = r
	s.mu.Unlock()

	data, err := v.dir.FS.OpenFile(v.file(handle, cloneSuffix), os.O_RDWR|os.O_CREATE|os.O_TRUNC)
	if err = v.check(err); err != nil {
		_ = r.destroy()
		r.writeMu.Unlock()
		return nil, err
	}
	r.openMu.Lock()
	r.files, r.users = &files{opened: []disk.File{data}, data: r.format.dataIn(data, s.chunkSize)}, 1
	r.openMu.Unlock()
	return &writer{r, r.files, r.Header()}, nil
}

// fill brings a clone level with the target and syncs it.
func (w *writer) fill(target Target, source Source) (err error) {
	if target.Length < w.next.Length { // it was staged from a tail that has been dropped
		w.next, w.ragged = State{header: header{Handle: w.handle}}, true
		w.publish(w.next)
	}
	if target.Length == 0 && !w.ragged {
		return nil
	}
	if w.lacking, err = w.copyBlocks(target, w.lacking, source); err != nil {
		return err
	}
	w.publish(w.next.clone())
	w.stagedAt = time.Now()
	return w.syncData()
}

// Stage copies the target into the chunk's clone, for a later Install to finish.
func (s *Store) Stage(handle uint64, target Target, source Source) error {
	return s.withClone(handle, func(w *writer) error { return w.fill(target, source) })
}

func (s *Store) withClone(handle uint64, change func(*writer) error) error {
	w, err := s.beginClone(handle)
	if err != nil {
		return err
	}
	defer w.end()
	if err = change(w); err != nil {
		_ = w.destroy() // the first error is the one to tell
	}
	return err
}

// Create makes a replica at the given version: empty, or a copy of another one here.
func (s *Store) Create(handle, version uint64, original *Replica) (err error) {
	var target Target
	if original != nil {
		state, err := original.State()
		if err != nil {
			return err
		}
		target = Target{Position{Length: state.Length}, state.Sums}
	}
	var buffer []byte
	source := func(block, _ int) ([]byte, uint32, error) {
		if buffer == nil {
			buffer = make([]byte, checksum.BlockSize)
		}
		n, _, err := original.ReadBlocks(buffer, block)
		return buffer[:n], target.Sums[block], err
	}
	for range s.volumes { // a disk that fails or fills is passed over the next time
		if err = s.Install(rules.Install{Handle: handle, Version: version}, target, source); err == nil || fault.KindOf(err) == fault.Corrupt {
			break
		}
	}
	return err
}

// DropClones removes the clones that nobody has added to for the given time.
func (s *Store) DropClones(idle time.Duration) {
	s.mu.Lock()
	clones := slices.Collect(maps.Values(s.clones))
	s.mu.Unlock()
	for _, r := range clones {
		if r.writeMu.TryLock() {
			if r.clone && time.Since(r.stagedAt) >= idle {
				_ = r.destroy() // a failure takes its disk out of service
			}
			r.writeMu.Unlock()
		}
	}
}
