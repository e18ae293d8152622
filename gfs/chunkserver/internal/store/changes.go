package store

// Change is the latest news of one replica.
type Change struct {
	Handle, Version      uint64
	Gone, Damaged, Blank bool
}

// MarkChanged queues replicas for TakeChanges.
func (s *Store) MarkChanged(handles ...uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, handle := range handles {
		s.changed[handle] = struct{}{}
	}
}

// TakeChanges describes at most limit replicas whose version, damage or
// existence has changed, as they are now. The last word on a replica is
// therefore always true.
func (s *Store) TakeChanges(limit int) (changes []Change, more bool) {
	var replicas []*Replica
	s.mu.Lock()
	for handle := range s.changed {
		if len(changes) == limit {
			break
		}
		delete(s.changed, handle)
		changes, replicas = append(changes, Change{Handle: handle, Gone: true}), append(replicas, s.replicas[handle])
	}
	if more = len(s.changed) > 0; !more {
		s.changed = map[uint64]struct{}{} // a map never shrinks
	}
	s.mu.Unlock()
	for i, r := range replicas {
		if r != nil {
			state := r.Header()
			changes[i] = Change{Handle: r.handle, Version: state.Version, Damaged: r.Damaged(), Blank: state.Lease == 0}
		}
	}
	return changes, more
}
