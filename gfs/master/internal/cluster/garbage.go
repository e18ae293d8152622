package cluster

import (
	"cmp"
	"math"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A replica is deleted for one of two reasons, and both are in the log: no file
// holds its chunk, or a later version of the chunk exists. A surplus replica is
// first made stale.

// maxDeletions bounds the garbage that one heartbeat looks at.
const maxDeletions = 4096

// Reserve shields the replicas of a chunk that is not logged yet, until release is called.
func (r *Registry) Reserve(handle namespace.Handle) (release func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reserved[handle] = true
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.reserved, handle)
	}
}

// Reserved reports whether a chunk is still being created.
func (r *Registry) Reserved(handle namespace.Handle) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.reserved[handle]
}

// Free turns the replicas of chunks that no file holds into garbage.
func (r *Registry) Free(handles []namespace.Handle) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, handle := range handles {
		r.discard(handle)
	}
}

func (r *Registry) discard(handle namespace.Handle) {
	for _, replica := range r.table.Append(make([]Replica, 0, 8), handle) {
		m := r.servers[replica.Server()-1]
		m.server.Replicas--
		m.garbage[handle] = struct{}{}
	}
	r.table.set(handle, nil)
}

// collect returns the part of a server's garbage that is safe to delete now.
func (r *Registry) collect(state *namespace.State, m *member) []*gfsv1.Deletion {
	// Right after a start, the server that would halt deletion may not have reported.
	if len(m.garbage) == 0 || !r.leading || r.halt.holder != "" || r.uptime < r.deadAfter || r.auditing() {
		return nil
	}
	var deletions []*gfsv1.Deletion
	examined := 0
	for handle := range m.garbage {
		if examined++; examined > maxDeletions {
			break // map order is random, so the rest get their turn
		}
		chunk, exists := state.Chunk(handle)
		replicas := r.table.Append(make([]Replica, 0, 8), handle)
		switch {
		case r.reserved[handle]:
		case !exists:
			deletions = append(deletions, &gfsv1.Deletion{Handle: uint64(handle), BelowVersion: math.MaxUint64})
		case indexOf(replicas, m.server.Num) >= 0:
			delete(m.garbage, handle)
		case r.countSound(replicas) >= max(1, namespace.Quorum(int(chunk.Goal))):
			// Until then, even a stale copy is better than none.
			deletions = append(deletions, &gfsv1.Deletion{Handle: uint64(handle), BelowVersion: chunk.Version})
		}
	}
	slices.SortFunc(deletions, func(a, b *gfsv1.Deletion) int { return cmp.Compare(a.GetHandle(), b.GetHandle()) })
	return deletions
}

func (r *Registry) countSound(replicas []Replica) int {
	sound := 0
	for _, replica := range replicas {
		if !replica.Damaged() && r.snapshot(r.servers[replica.Server()-1], nil).Responsive {
			sound++
		}
	}
	return sound
}

// Donors returns the addresses of stale replicas, which may still have a block
// that the current ones have lost.
func (r *Registry) Donors(handle namespace.Handle) []string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	var addrs []string
	for _, m := range r.servers {
		if _, stale := m.garbage[handle]; stale && r.snapshot(m, nil).Responsive {
			addrs = append(addrs, m.server.Addr)
		}
	}
	return addrs
}
