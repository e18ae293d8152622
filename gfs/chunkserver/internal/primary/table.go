package primary

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Table is the leases of one server.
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
		return rules.ErrNoLease(chunk.GetHandle())
	}
	t.leases[chunk.GetHandle()] = &Lease{
		table: t, chunk: chunk, replica: replica, secondaries: req.GetSecondaries(),
		granted: time.Now(), primary: rules.NewPrimary(req, length, t.store.ChunkSize()),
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
	return nil, rules.ErrNoLease(chunk.GetHandle())
}

// End ends a chunk's lease if its version is below the given one, and returns its last report, or nil.
func (t *Table) End(handle, belowVersion uint64) *gfsv1.LeaseReport {
	t.mu.Lock()
	defer t.mu.Unlock()
	l := t.leases[handle]
	if l == nil || l.version() >= belowVersion {
		return nil
	}
	l.end()
	delete(t.leases, handle)
	return l.Report()
}

// Revoke ends a lease and returns its last report, if all its replicas are equal.
func (t *Table) Revoke(ctx context.Context, chunk *gfsv1.ChunkRef) (*gfsv1.LeaseReport, error) {
	l, err := t.Get(chunk)
	if err != nil {
		return nil, err
	}
	t.End(chunk.GetHandle(), chunk.GetVersion()+1)
	select {
	case <-l.end():
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.primary.Report(), l.primary.CheckEqual()
}

// TakeUsed reports on the leases that were used since the last call.
func (t *Table) TakeUsed() []*gfsv1.LeaseReport {
	t.mu.Lock()
	defer t.mu.Unlock()
	var reports []*gfsv1.LeaseReport
	for _, l := range t.leases {
		l.mu.Lock()
		if l.used {
			reports, l.used = append(reports, l.primary.Report()), false
		}
		l.mu.Unlock()
	}
	return reports
}

// Close ends every lease, waits for the commits in progress, and returns the leases' last reports.
func (t *Table) Close() []*gfsv1.LeaseReport {
	t.mu.Lock()
	leases := slices.Collect(maps.Values(t.leases))
	t.mu.Unlock()
	for _, l := range leases {
		l.end()
	}
	t.committers.Wait()
	reports := make([]*gfsv1.LeaseReport, len(leases))
	for i, l := range leases {
		reports[i] = l.Report()
	}
	return reports
}
