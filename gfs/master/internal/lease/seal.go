package lease

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// parallelSeals is enough for seals to share their fsyncs.
const parallelSeals = 32

// Seal ends any lease on a chunk and logs its exact length. Like a write, it needs a quorum.
func (m *Manager) Seal(ctx context.Context, handle namespace.Handle) error {
	_, err := m.settle(ctx, handle, func(*lease) bool { return true }, (*round).sealOnQuorum)
	return err
}

// SealUnder seals the open chunks of the files at or under top.
func (m *Manager) SealUnder(ctx context.Context, top namespace.ID) error {
	var handles []namespace.Handle
	m.Store.Read(func(state *namespace.State) { handles = state.OpenUnder(top) })
	return m.sealAll(ctx, handles)
}

func (m *Manager) sealAll(ctx context.Context, handles []namespace.Handle) error {
	var group errgroup.Group
	group.SetLimit(parallelSeals)
	for _, handle := range handles {
		group.Go(func() error { return m.Seal(ctx, handle) })
	}
	return group.Wait()
}

// settle ends a chunk's lease if due, which is asked under the chunk's lock,
// says so. If no primary vouches for the replicas, finish runs a round on them.
// It reports whether the logged length now covers every acknowledged write.
func (m *Manager) settle(ctx context.Context, handle namespace.Handle, due func(*lease) bool, finish func(*round, int64) error) (settled bool, err error) {
	unlock, err := m.locks.lock(ctx, lockKey{handle: handle})
	if err != nil {
		return false, err
	}
	defer unlock()
	chunk, _ := m.Store.Chunk(handle)
	l := m.held(handle, chunk.Version)
	if !chunk.Open || !due(l) {
		return false, nil
	}
	written := m.drop(handle)
	if l != nil {
		// A primary that never failed vouches for its secondaries, so one that
		// is down at this moment stays current.
		if length, err := m.committed(m.lifeFor(ctx), handle, l, true); err == nil {
			state := &oplogv1.ChunkState{Handle: uint64(handle), Version: l.version, Length: length, Copies: uint32(chunk.Copies), Goal: uint32(chunk.Goal)}
			return true, m.logSeal(chunk, state, written)
		}
	}
	r, err := m.begin(ctx, handle, chunk, int(chunk.Goal))
	if err != nil {
		return false, err
	}
	return true, finish(r, written)
}

func (r *round) sealOnQuorum(written int64) error {
	if err := r.run(newRecruiter(r, nil).prepare); err != nil {
		return err
	}
	return r.seal(written)
}

// sealOrExpose serves a reader, for whom one replica is enough. A version
// logged on that one would make it the only current copy of acknowledged
// writes. So only its length is logged, and the absent replicas stay current.
func (r *round) sealOrExpose(written int64) error {
	silent := r.setAside(unresponsive)
	err := r.run(func() error {
		for len(r.members) < namespace.Quorum(r.goal) {
			if !r.recall(&silent) {
				break
			}
		}
		if len(r.members) == 0 {
			return r.errNoReplica()
		}
		return nil
	})
	switch {
	case err != nil:
	case len(r.members) >= namespace.Quorum(r.goal):
		err = r.seal(written)
	case r.length > int64(r.logged.Length):
		_, err = r.Store.Commit(&oplogv1.Command{Op: &oplogv1.Command_ExposeChunk{ExposeChunk: &oplogv1.ExposeChunk{
			Handle: uint64(r.handle), Version: r.logged.Version, Length: r.length,
		}}})
	}
	return err
}

func (r *round) seal(written int64) error {
	if err := r.logSeal(r.logged, r.state(), written); err != nil {
		return err
	}
	r.Registry.Set(r.handle, r.holders())
	return nil
}

func (m *Manager) logSeal(prior namespace.Chunk, state *oplogv1.ChunkState, written int64) error {
	_, err := m.Store.Commit(&oplogv1.Command{Op: &oplogv1.Command_SealChunk{SealChunk: &oplogv1.SealChunk{
		PriorVersion: prior.Version, Chunk: state, Written: written,
	}}})
	return err
}

func (m *Manager) committed(ctx context.Context, handle namespace.Handle, l *lease, revoke bool) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	resp, err := m.client(l.members[0].Server).Committed(ctx, &gfsv1.CommittedRequest{Chunk: m.ref(handle, l.version), Revoke: revoke})
	return resp.GetLength(), err
}

// Exact returns a chunk with its committed length, which covers every write
// acknowledged before the call. If no primary can tell, it fences the replicas.
func (m *Manager) Exact(ctx context.Context, handle namespace.Handle) (namespace.Chunk, error) {
	for {
		chunk, _ := m.Store.Chunk(handle)
		if !chunk.Open {
			return chunk, nil
		}
		asked := m.held(handle, chunk.Version)
		if asked != nil {
			length, err := m.committed(ctx, handle, asked, false)
			if err == nil {
				chunk.Length = uint32(length)
				return chunk, nil
			}
			if ctx.Err() != nil {
				return chunk, ctx.Err()
			}
			// Spares the seal a second wait for a primary that hangs.
			m.abandon(handle, asked, err)
		}
		if settled, err := m.settle(ctx, handle, func(l *lease) bool { return l == nil }, (*round).sealOrExpose); settled || err != nil {
			chunk, _ = m.Store.Chunk(handle)
			return chunk, err
		}
	}
}

// abandon forgets a lease whose primary did not answer for it.
func (m *Manager) abandon(handle namespace.Handle, l *lease, cause error) {
	if fault.KindOf(cause) == fault.Unavailable {
		m.Registry.Suspect(l.members[0].Num)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leases[handle] == l {
		delete(m.leases, handle)
	}
}

// Expire seals the chunks whose leases are idle or lost, or whose files were deleted.
func (m *Manager) Expire(ctx context.Context) {
	deleted := map[namespace.Handle]bool{}
	m.Store.Read(func(state *namespace.State) {
		for handle, file := range state.OpenChunks() {
			_, err := state.Writable(file)
			deleted[handle] = err != nil
		}
	})
	var group errgroup.Group
	group.SetLimit(parallelSeals)
	for handle := range deleted {
		due := func(l *lease) bool {
			m.mu.Lock()
			defer m.mu.Unlock()
			return l == nil || deleted[handle] || time.Since(l.used) > m.Term
		}
		if chunk, _ := m.Store.Chunk(handle); due(m.held(handle, chunk.Version)) && (deleted[handle] || m.complete(handle, chunk)) {
			group.Go(func() error {
				_, err := m.settle(ctx, handle, due, (*round).sealOnQuorum)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		m.Logger.Debug("cannot seal an idle chunk yet", "error", err)
	}
}

// complete reports whether a chunk's replicas are all there, or the rest given
// up for dead. Nobody waits for an idle chunk, so it can wait for a restart.
func (m *Manager) complete(handle namespace.Handle, chunk namespace.Chunk) bool {
	holders := m.Registry.Holders(handle)
	return !slices.ContainsFunc(holders, unresponsive) && (len(holders) >= int(chunk.Copies) || m.Registry.Settled())
}
