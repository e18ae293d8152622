package lease

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// slot is the place in a file that a request is for.
type slot struct {
	file     namespace.Node
	index    int64
	handle   namespace.Handle // zero if there is no chunk yet
	chunk    namespace.Chunk
	mustSeal namespace.Handle
	limited  bool // by a quota of bytes
}

func (m *Manager) findSlot(req *gfsv1.LeaseRequest) (s slot, err error) {
	m.Store.Read(func(state *namespace.State) {
		if s.file, err = state.Writable(namespace.ID(req.GetFile())); err != nil {
			return
		}
		count := s.file.ChunkCount()
		if s.index = req.GetIndex(); req.GetAppend() {
			s.index = min(max(s.index, count-1), count)
			if last, _ := state.Chunk(s.file.Handle(s.index)); int64(last.Length) == m.settings.ChunkSize {
				s.index++
			}
		}
		s.handle, s.mustSeal = s.file.Handle(s.index), state.MustSeal(s.file, s.index)
		s.chunk, _ = state.Chunk(s.handle)
		home, _ := state.Home(s.file.ID)
		for _, quota := range state.Quotas(home) {
			s.limited = s.limited || quota.Max.Bytes > 0
		}
	})
	if err == nil && s.index >= namespace.MaxChunks {
		err = fault.Errorf(fault.TooLarge, "a file may have at most %d chunks", namespace.MaxChunks)
	}
	return s, err
}

// Lease returns the lease in force, or grants one if there is none or it has failed the caller.
func (m *Manager) Lease(ctx context.Context, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	if req.GetIndex() < 0 {
		return nil, fault.Errorf(fault.Invalid, "a chunk index cannot be negative")
	}
	if err := m.awaitThaw(ctx, namespace.ID(req.GetFile())); err != nil {
		return nil, err
	}
	for {
		s, err := m.findSlot(req)
		if err != nil {
			return nil, err
		}
		if resp := m.reuse(s, req); resp != nil {
			return resp, nil
		}
		reserved, err := m.reserve(ctx, s, req)
		if err != nil {
			return nil, err
		}
		resp, err := m.tryGrant(ctx, reserved, req)
		if m.release(reserved); resp != nil || err != nil {
			return resp, err
		}
	}
}

func (m *Manager) reuse(s slot, req *gfsv1.LeaseRequest) *gfsv1.LeaseResponse {
	if l := m.held(s.handle, s.chunk.Version); l != nil && l.version != req.GetFailedVersion() {
		return l.response(s.index, s.handle)
	}
	return nil
}

func (l *lease) response(index int64, handle namespace.Handle) *gfsv1.LeaseResponse {
	chunk := &gfsv1.Chunk{Handle: uint64(handle), Version: l.version}
	for _, member := range l.members {
		chunk.Replicas = append(chunk.Replicas, member.Location())
	}
	return &gfsv1.LeaseResponse{Index: index, Chunk: chunk}
}

// tryGrant returns nothing if it, or another request, has moved the file on.
func (m *Manager) tryGrant(ctx context.Context, seen *reservation, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	unlock, err := m.locks.lock(ctx, lockKey{file: seen.file.ID, index: seen.index})
	if err != nil {
		return nil, err
	}
	defer unlock()
	if seen.handle != 0 {
		if unlock, err = m.locks.lock(ctx, lockKey{handle: seen.handle}); err != nil {
			return nil, err
		}
		defer unlock()
	}
	s, err := m.findSlot(req)
	if err != nil || s.index != seen.index || s.handle != seen.handle || s.limited != seen.limited {
		return nil, err
	}
	if s.mustSeal != 0 {
		return nil, m.Seal(ctx, s.mustSeal)
	}
	if resp := m.reuse(s, req); resp != nil {
		return resp, nil
	}
	return m.grant(ctx, s, seen.ceiling, req)
}

func (m *Manager) grant(ctx context.Context, s slot, ceiling int64, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	r, err := m.begin(ctx, s.handle, s.chunk, s.file.Goal)
	if err != nil {
		return nil, err
	}
	if s.handle == 0 || s.chunk.Frozen {
		if r.handle, err = m.Store.NewHandle(); err != nil {
			return nil, err
		}
		r.create, r.copyOf = true, s.handle
		defer m.Registry.Reserve(r.handle)()
	}
	m.drop(s.handle)
	if err := r.run(newRecruiter(r, req.GetAvoid()).prepare); err != nil {
		return nil, err
	}
	_, err = m.Store.Commit(&oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{
		File: uint64(s.file.ID), Index: s.index, Append: req.GetAppend(),
		PriorHandle: uint64(s.handle), PriorVersion: s.chunk.Version, Chunk: r.state(),
	}}})
	if err != nil {
		return nil, err
	}
	l := &lease{version: r.version, members: r.holders(), ceiling: ceiling, used: time.Now()}
	m.Registry.Set(r.handle, l.members)

	grant := &gfsv1.GrantRequest{Chunk: m.ref(r.handle, r.version), Ceiling: ceiling}
	for _, secondary := range l.members[1:] {
		grant.Secondaries = append(grant.Secondaries, secondary.Addr)
	}
	ctx, cancel := context.WithTimeout(r.life, callTimeout)
	defer cancel()
	if _, err := m.client(l.members[0].Server).Grant(ctx, grant); err != nil {
		return nil, fault.Errorf(fault.Stale, "the primary did not take its lease: %v", err)
	}
	m.mu.Lock()
	m.leases[r.handle] = l
	m.mu.Unlock()
	m.watchers.wake(s.file.ID)
	return l.response(s.index, r.handle), nil
}
