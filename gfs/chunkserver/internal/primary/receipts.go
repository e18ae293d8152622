package primary

import (
	"sync"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
)

const maxReceipts = 4096

// Receipts are the latest extensions that this server's replicas have taken.
// They tell a writer whose answer was lost that the bytes at its offset are its
// own, which reading cannot: another writer may have sent the same ones. A
// receipt stays true, since a replica with a write that the chunk went on without
// is never shortened, but replaced. One that is missing only makes a retry fail.
type Receipts struct {
	mu   sync.Mutex
	ring [maxReceipts]receipt
	next int
}

type receipt struct {
	replica            *store.Replica
	version, extension uint64
}

// Add records what a replica has just applied under the lease of the given version.
func (r *Receipts) Add(replica *store.Replica, version uint64, extensions []uint64) {
	if len(extensions) == 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, extension := range extensions {
		r.ring[r.next], r.next = receipt{replica, version, extension}, (r.next+1)%maxReceipts
	}
}

// has looks only at leases before the given one, whose writes the master has since levelled on every replica.
func (r *Receipts) has(replica *store.Replica, version, extension uint64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range r.ring {
		if at := &r.ring[i]; at.extension == extension && at.replica == replica && at.version < version {
			return true
		}
	}
	return false
}
