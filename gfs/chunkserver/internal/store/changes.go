package store

import (
	"slices"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Change is the latest news of one replica.
type Change struct {
	Handle, Version uint64
	Condition       gfsv1.ReplicaState
}

// Feed is the replicas that one master has yet to hear about.
type Feed struct {
	store   *Store
	changed map[uint64]struct{} // guarded by store.mu
}

// NewFeed returns a feed of what changes from now on, until it is closed.
func (s *Store) NewFeed() *Feed {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := &Feed{s, map[uint64]struct{}{}}
	s.feeds = append(s.feeds, f)
	return f
}

// Close frees the feed.
func (f *Feed) Close() {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	f.store.feeds = slices.DeleteFunc(f.store.feeds, func(other *Feed) bool { return other == f })
}

func (s *Store) markChanged(handle uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.markLocked(handle)
}

func (s *Store) markLocked(handle uint64) {
	for _, f := range s.feeds {
		f.changed[handle] = struct{}{}
	}
}

// Add queues replicas whether they have changed or not.
func (f *Feed) Add(handles []uint64) {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	for _, handle := range handles {
		f.changed[handle] = struct{}{}
	}
}

// Take describes at most limit replicas whose version, damage or existence has
// changed, as they are now. The last word on a replica is therefore always true.
func (f *Feed) Take(limit int) (changes []Change, more bool) {
	s := f.store
	var replicas []*Replica
	s.mu.Lock()
	for handle := range f.changed {
		if len(changes) == limit {
			break
		}
		delete(f.changed, handle)
		changes, replicas = append(changes, Change{Handle: handle, Condition: gfsv1.ReplicaState_REPLICA_STATE_GONE}), append(replicas, s.replicas[handle])
	}
	if more = len(f.changed) > 0; !more {
		f.changed = map[uint64]struct{}{} // a map never shrinks
	}
	s.mu.Unlock()
	for i, r := range replicas {
		if r != nil {
			state := r.Header()
			changes[i] = Change{Handle: r.handle, Version: state.Version, Condition: state.rules().Condition(r.Damaged())}
		}
	}
	return changes, more
}
