// Package lease runs the protocol of leases and rounds in a master. Package
// protocol decides; this one gives it the time, and makes its calls to the
// chunkservers and the log.
package lease

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Config is what a Manager works with.
type Config struct {
	Store    *meta.Leader
	Registry *cluster.Registry
	Pool     *rpc.Pool
	Logger   *slog.Logger
	// Term is how long a lease lasts unless a heartbeat extends it.
	Term time.Duration
}

// Manager is safe for concurrent use. Its methods are those of [protocol.Task]
// and [protocol.Core], which describe them.
type Manager struct {
	Config
	life context.Context

	mu   sync.Mutex // guards core, and is never held across a call
	core *protocol.Core

	watchers watchers
}

// NewManager returns a manager that works until life ends.
func NewManager(life context.Context, cfg Config) *Manager {
	return &Manager{Config: cfg, life: life, core: protocol.New(cfg.Store, cfg.Registry, cfg.Term)}
}

// Lease returns the lease in force, or grants one.
func (m *Manager) Lease(ctx context.Context, req *gfsv1.LeaseRequest) (resp *gfsv1.LeaseResponse, err error) {
	err = m.run(ctx, func(t *protocol.Task) (err error) {
		resp, err = t.Lease(req)
		return err
	})
	if err == nil {
		m.Wake(namespace.ID(req.GetFile()))
	}
	return resp, err
}

// Exact returns a chunk with the length that readers may go up to.
func (m *Manager) Exact(ctx context.Context, handle namespace.Handle) (extent protocol.Extent, err error) {
	if chunk, _ := m.Store.Chunk(handle); !chunk.Open { // most are not, and need no task
		return protocol.Extent{Chunk: chunk}, nil
	}
	err = m.run(ctx, func(t *protocol.Task) (err error) {
		extent, err = t.Exact(handle)
		return err
	})
	return extent, err
}

// DiscardLost cuts a chunk back to what its replicas hold.
func (m *Manager) DiscardLost(ctx context.Context, handle namespace.Handle) (bytes int64, err error) {
	err = m.run(ctx, func(t *protocol.Task) (err error) {
		bytes, err = t.DiscardLost(handle)
		return err
	})
	return bytes, err
}

// Seal ends any lease on a chunk and logs its exact length.
func (m *Manager) Seal(ctx context.Context, handle namespace.Handle) error {
	return m.run(ctx, func(t *protocol.Task) error { return t.Seal(handle) })
}

// EndLease ends one lease, and returns a length of its chunk that covers its writes.
func (m *Manager) EndLease(ctx context.Context, file namespace.ID, index int64, version uint64) (length int64, err error) {
	err = m.run(ctx, func(t *protocol.Task) (err error) {
		length, err = t.EndLease(file, index, version)
		return err
	})
	return length, err
}

// SealUnder seals the open chunks of the files at or under top.
func (m *Manager) SealUnder(ctx context.Context, top namespace.ID) error {
	return m.run(ctx, func(t *protocol.Task) error { return t.SealUnder(top) })
}

// SealCharged seals the open chunks that count against a quota at dir.
func (m *Manager) SealCharged(ctx context.Context, dir namespace.ID) error {
	return m.run(ctx, func(t *protocol.Task) error { return t.SealCharged(dir) })
}

// Reshape changes a chunk's replicas.
func (m *Manager) Reshape(ctx context.Context, job protocol.Job) error {
	return m.run(ctx, func(t *protocol.Task) error { return t.Reshape(job) })
}

// Expire seals the chunks whose leases are idle or lost, or whose files were deleted.
func (m *Manager) Expire(ctx context.Context) {
	if err := m.run(ctx, (*protocol.Task).Expire); err != nil {
		m.Logger.Debug("cannot seal an idle chunk yet", "error", err)
	}
}

// Freeze holds back new leases at or under top until thaw is called.
func (m *Manager) Freeze(top namespace.ID) (thaw func()) {
	var lift func()
	m.step(func() { lift = m.core.HoldBack(top) })
	return func() { m.step(lift) }
}

// Hear renews the leases that a primary says are in use, and notes what it vouches for.
func (m *Manager) Hear(used []uint64, reports []*gfsv1.LeaseReport) {
	m.step(func() {
		m.core.Extend(used)
		for _, report := range reports {
			m.core.Hear(report)
		}
	})
}

// Free forgets the leases of chunks that no longer exist.
func (m *Manager) Free(handles []namespace.Handle) {
	m.step(func() { m.core.Free(handles) })
}

// Last returns the lease on a file's last chunk, or nil.
func (m *Manager) Last(file namespace.Node) (lease *gfsv1.LeaseResponse) {
	m.step(func() { lease = m.core.Last(file) })
	return lease
}

// Verify has a server read its replica, and returns the blocks that are bad.
func (m *Manager) Verify(ctx context.Context, handle namespace.Handle, server *cluster.Server) ([]uint32, error) {
	chunk, _ := m.Store.Chunk(handle)
	ref := &gfsv1.ChunkRef{ClusterId: m.Store.Settings().ClusterID, Handle: uint64(handle), Version: chunk.Version}
	resp, err := m.client(server).Verify(ctx, &gfsv1.VerifyRequest{Chunk: ref})
	if len(resp.GetBadBlocks()) > 0 {
		m.Registry.MarkDamaged(handle, server.Num)
	}
	return resp.GetBadBlocks(), err
}
