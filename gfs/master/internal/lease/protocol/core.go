// Package protocol decides every change to a chunk's version: it grants leases,
// ends them, and adds, mends and drops replicas.
//
// It is plain logic, with no I/O, no clock and no concurrency. Its driver starts
// tasks, tells the time, and takes the calls that the tasks want made; it makes
// them, and hands the answers back in any order. The master is one driver and
// the simulation is another, so the simulation runs what the master runs.
//
// Versions give the safety. Time only tidies idle leases away, and dates files.
package protocol

import (
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Log is the logged state, and the numbers that this leader may issue.
type Log interface {
	Read(func(*namespace.State))
	// NewHandle returns a handle that no chunk has had.
	NewHandle() (namespace.Handle, error)
	// NewVersion returns a version above all that any leader has used, logged or not.
	NewVersion() (uint64, error)
}

// Core is one leader's side of the protocol, for one reign. Only one goroutine
// at a time may use it or its tasks.
type Core struct {
	log      Log
	registry *cluster.Registry
	settings namespace.Settings
	term     time.Duration
	now      time.Time

	leases   map[namespace.Handle]*lease
	vouched  map[namespace.Handle]*gfsv1.LeaseReport // on the logged versions of open chunks
	reserved map[*reservation]bool
	locks    map[lockKey]*event
	holds    []*hold

	ready []*Task
	calls []*Call
}

// New returns a core that knows of no lease. One lasts for term after its last use.
func New(log Log, registry *cluster.Registry, term time.Duration) *Core {
	c := &Core{
		log: log, registry: registry, term: term,
		leases: map[namespace.Handle]*lease{}, vouched: map[namespace.Handle]*gfsv1.LeaseReport{},
		reserved: map[*reservation]bool{}, locks: map[lockKey]*event{},
	}
	log.Read(func(state *namespace.State) { c.settings = state.Settings() })
	return c
}

// SetTime tells the time, which stands still until the next call.
func (c *Core) SetTime(now time.Time) { c.now = now }

// lease is one that this leader granted and has not ended. An open chunk
// without one, after a failover or a failed round, needs a new round.
type lease struct {
	version uint64
	length  int64            // of the chunk, when the lease began
	members []cluster.Holder // the primary first
	ceiling int64
	used    time.Time
}

func (c *Core) chunk(handle namespace.Handle) (chunk namespace.Chunk, exists bool) {
	c.log.Read(func(state *namespace.State) { chunk, exists = state.Chunk(handle) })
	return chunk, exists
}

// held returns the lease on a chunk, if it is at the given version.
func (c *Core) held(handle namespace.Handle, version uint64) *lease {
	if l := c.leases[handle]; l != nil && l.version == version {
		return l
	}
	return nil
}

// Extend renews the leases that a primary says are in use.
func (c *Core) Extend(handles []uint64) {
	for _, handle := range handles {
		if l := c.leases[namespace.Handle(handle)]; l != nil {
			l.used = c.now
		}
	}
}

// Free forgets the leases of chunks that no longer exist.
func (c *Core) Free(handles []namespace.Handle) {
	for _, handle := range handles {
		delete(c.leases, handle)
		delete(c.vouched, handle)
	}
}

// Last returns the lease on a file's last chunk, or nil.
func (c *Core) Last(file namespace.Node) *gfsv1.LeaseResponse {
	index := max(file.ChunkCount()-1, 0)
	handle := file.Handle(index)
	chunk, _ := c.chunk(handle)
	if l := c.held(handle, chunk.Version); l != nil {
		return l.response(index, handle)
	}
	return nil
}

func (c *Core) ref(handle namespace.Handle, version uint64) *gfsv1.ChunkRef {
	return &gfsv1.ChunkRef{ClusterId: c.settings.ClusterID, Handle: uint64(handle), Version: version}
}
