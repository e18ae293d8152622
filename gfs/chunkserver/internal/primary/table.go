package primary

import (
	"context"
	"sync"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Table is the leases of one server. None has a timer: a lease that should
// have ended commits nothing, because some replica has a later version.
type Table struct {
	Receipts Receipts

	life       context.Context
	store      *store.Store
	pool       *rpc.Pool
	addr       string
	committers sync.WaitGroup

	mu     sync.Mutex
	leases map[uint64]*Lease
}

// NewTable returns the table of the server at addr, whose commits fail once life ends.
func NewTable(life context.Context, replicas *store.Store, pool *rpc.Pool, addr string) *Table {
	return &Table{life: life, store: replicas, pool: pool, addr: addr, leases: map[uint64]*Lease{}}
}

// Grant starts a lease.
func (t *Table) Grant(req *gfsv1.GrantRequest) error {
	chunk := req.GetChunk()
	replica, err := t.store.Get(chunk.GetHandle(), chunk.GetVersion())
	if err != nil {
		return err
	}
	length, err := replica.TakeGrant(chunk.GetVersion())
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.leases[chunk.GetHandle()].version() > chunk.GetVersion() {
		return errNoLease(chunk)
	}
	t.leases[chunk.GetHandle()] = &Lease{
		table: t, chunk: chunk, replica: replica, secondaries: req.GetSecondaries(),
		ceiling: max(req.GetCeiling(), length), accepted: length, committed: length,
	}
	return nil
}

func (l *Lease) version() uint64 {
	if l == nil {
		return 0
	}
	return l.chunk.GetVersion()
}

// Get returns the lease at exactly the given version.
func (t *Table) Get(chunk *gfsv1.ChunkRef) (*Lease, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l := t.leases[chunk.GetHandle()]; l != nil && l.version() == chunk.GetVersion() {
		return l, nil
	}
	return nil, errNoLease(chunk)
}

// End ends a chunk's lease if its version is below the given one.
func (t *Table) End(handle, belowVersion uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l := t.leases[handle]; l != nil && l.version() < belowVersion {
		l.end()
		delete(t.leases, handle)
	}
}

// Revoke ends a lease and returns its final length, if all its replicas are equal.
func (t *Table) Revoke(ctx context.Context, chunk *gfsv1.ChunkRef) (int64, error) {
	l, err := t.Get(chunk)
	if err != nil {
		return 0, err
	}
	t.End(chunk.GetHandle(), chunk.GetVersion()+1)
	select {
	case <-l.end():
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failed {
		return 0, fault.Errorf(fault.Stale, "a write to chunk %x failed, so its replicas may differ", chunk.GetHandle())
	}
	return l.committed, nil
}

// TakeUsed returns the chunks that were written since the last call.
func (t *Table) TakeUsed() []uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	var handles []uint64
	for handle, l := range t.leases {
		l.mu.Lock()
		if l.used {
			handles, l.used = append(handles, handle), false
		}
		l.mu.Unlock()
	}
	return handles
}

// Close ends every lease and waits for the commits in progress.
func (t *Table) Close() {
	t.mu.Lock()
	for _, l := range t.leases {
		l.end()
	}
	t.mu.Unlock()
	t.committers.Wait()
}
