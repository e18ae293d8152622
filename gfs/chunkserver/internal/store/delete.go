package store

import "github.com/gfskit/gfskit/gfs/internal/rules"

// Delete removes a replica if its version is below the given one.
func (s *Store) Delete(handle, belowVersion uint64) error {
	defer s.markChanged(handle) // either way the master is behind
	r := s.find(handle)
	if r == nil {
		return nil
	}
	r.writeMu.Lock()
	defer r.writeMu.Unlock()
	judged, err := r.confirmed()
	if err != nil || !judged.Before(belowVersion) {
		return err
	}
	return r.destroy()
}

// confirmed returns the replica as its own files have it. Nothing is deleted on the index's word alone.
func (r *Replica) confirmed() (rules.Replica, error) {
	if index := &r.volume.index; index.lists(r) {
		// Files that are lost or differ from their entry lose it, and the header is then right.
		if _, err := r.State(); err != nil && index.lists(r) {
			return rules.Replica{}, err
		}
	}
	return r.Header().rules(), nil
}

// destroy removes the replica. The caller holds writeMu. Readers keep their open files.
func (r *Replica) destroy() error {
	v, s := r.volume, r.volume.store
	v.index.drop(r)
	r.openMu.Lock()
	gone, clone := r.gone, r.clone
	r.gone = true
	r.closeIfUnused()
	r.openMu.Unlock()
	if gone {
		return nil
	}
	r.setCost(0)
	registry, suffixes := s.replicas, r.format.suffixes()
	if clone {
		registry, suffixes = s.clones, []string{cloneSuffix}
	}
	// Listed until its names are free, so that no successor takes them early.
	err := v.remove(r.handle, suffixes...)
	s.mu.Lock()
	defer s.mu.Unlock()
	if registry[r.handle] != r {
		return err
	}
	delete(registry, r.handle)
	if err != nil && !clone && v.err() == nil {
		registry[r.handle] = newReplica(v, r.handle, r.format) // at version zero, for the master to name again
	}
	return err
}
