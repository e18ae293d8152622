package protocol

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// slot is the place in a file that a request is for.
type slot struct {
	file   namespace.Node
	index  int64
	handle namespace.Handle // zero if there is no chunk yet
	chunk  namespace.Chunk

	mustSeal  namespace.Handle // the chunk before it, if that is still open
	needsCopy bool             // a snapshot has shared the chunk
	limited   bool             // by a quota of bytes
	inSeries  bool             // as its open file
}

func (c *Core) findSlot(req *gfsv1.LeaseRequest) (s slot, err error) {
	c.log.Read(func(state *namespace.State) {
		if s.file, err = state.Writable(namespace.ID(req.GetFile())); err != nil {
			return
		}
		s.inSeries = state.InSeries(s.file)
		if s.inSeries && (!req.GetOnce() || !req.GetAppend()) {
			err = namespace.ErrInSeries
			return
		}
		count := s.file.ChunkCount()
		if s.index = req.GetIndex(); req.GetAppend() {
			s.index = min(max(s.index, count-1), count)
			if last, _ := state.Chunk(s.file.Handle(s.index)); int64(last.Length) == c.settings.ChunkSize {
				s.index++
			}
		}
		s.handle, s.mustSeal = s.file.Handle(s.index), state.MustSeal(s.file, s.index)
		s.chunk, _ = state.Chunk(s.handle)
		s.needsCopy = state.MustCopy(s.file, s.index, req.GetAppend())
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
func (t *Task) Lease(req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	if req.GetIndex() < 0 {
		return nil, fault.Errorf(fault.Invalid, "a chunk index cannot be negative")
	}
	if err := t.awaitHolds(namespace.ID(req.GetFile())); err != nil {
		return nil, err
	}
	t.sweepBeforeCopy(req)
	for {
		s, err := t.findSlot(req)
		if err != nil {
			return nil, err
		}
		if resp := t.reuse(s, req); resp != nil {
			return resp, nil
		}
		reserved, err := t.reserve(s, req)
		if err != nil {
			return nil, err
		}
		resp, err := t.tryGrant(reserved, req)
		delete(t.reserved, reserved)
		if resp != nil || err != nil {
			return resp, err
		}
	}
}

// sweepBeforeCopy spares an append the copy of a chunk that it shares only with
// a snapshot which has just been purged.
func (t *Task) sweepBeforeCopy(req *gfsv1.LeaseRequest) {
	if s, _ := t.findSlot(req); !req.GetAppend() || s.chunk.Refs < 2 {
		return
	}
	needed := false
	t.log.Read(func(state *namespace.State) { needed = state.NeedsSweep(t.now.UnixNano()) })
	if needed {
		_ = t.propose(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: new(oplogv1.Sweep)}}) // the copy will do too
	}
}

func (c *Core) reuse(s slot, req *gfsv1.LeaseRequest) *gfsv1.LeaseResponse {
	if l := c.held(s.handle, s.chunk.Version); l != nil && l.version != req.GetFailedVersion() && !s.needsCopy {
		return l.response(s.index, s.handle)
	}
	return nil
}

func (l *lease) response(index int64, handle namespace.Handle) *gfsv1.LeaseResponse {
	chunk := &gfsv1.Chunk{Handle: uint64(handle), Version: l.version, Length: l.length}
	for _, member := range l.members {
		chunk.Replicas = append(chunk.Replicas, member.Location())
	}
	return &gfsv1.LeaseResponse{Index: index, Chunk: chunk}
}

// tryGrant returns nothing if it, or another request, has moved the file on.
func (t *Task) tryGrant(seen *reservation, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	unlock, err := t.lock(lockKey{file: seen.file.ID, index: seen.index})
	if err != nil {
		return nil, err
	}
	defer unlock()
	if seen.handle != 0 {
		if unlock, err = t.lock(lockKey{handle: seen.handle}); err != nil {
			return nil, err
		}
		defer unlock()
	}
	s, err := t.findSlot(req)
	if err != nil || s.index != seen.index || s.handle != seen.handle || s.limited != seen.limited {
		return nil, err
	}
	if s.mustSeal != 0 {
		return nil, t.Seal(s.mustSeal)
	}
	if resp := t.reuse(s, req); resp != nil {
		return resp, nil
	}
	if s.needsCopy && s.chunk.Open { // it is growing in place, and this is an overwrite
		if err := t.sealLocked(s.handle); err != nil {
			return nil, err
		}
		s.chunk, _ = t.chunk(s.handle)
	}
	return t.grant(s, seen.ceiling, req)
}

// grant runs a round, logs it, and only then tells the primary.
func (t *Task) grant(s slot, ceiling int64, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	r, err := t.begin(s.handle, s.chunk, s.file.Goal)
	if err != nil {
		return nil, err
	}
	if s.handle == 0 || s.needsCopy {
		if r.handle, err = t.log.NewHandle(); err != nil {
			return nil, err
		}
		r.create, r.copyOf = true, s.handle
		defer t.registry.Reserve(r.handle)()
		// Once it is logged, a reader would find it open with no lease, and seal it.
		unlock, _ := t.lock(lockKey{handle: r.handle}) // nobody else knows it, so there is no wait
		defer unlock()
	}
	if err := r.run(newRecruiter(r, req.GetAvoid()).prepare); err != nil {
		return nil, err
	}
	if r.copyOf != 0 && r.damaged() != nil {
		// Some replica of the original may have the block, but none could mend the copy.
		return nil, fault.Errorf(fault.Unavailable, "chunk %x, which a snapshot shares, cannot be copied until a bad block in it is mended", r.copyOf)
	}
	err = t.commit(r.agreement(), func(state *oplogv1.ChunkState) *oplogv1.Command {
		return &oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{
			File: uint64(s.file.ID), Index: s.index, Append: req.GetAppend(), InSeries: s.inSeries,
			PriorHandle: uint64(s.handle), PriorVersion: s.chunk.Version, Chunk: state,
		}}}
	})
	if err != nil {
		return nil, err
	}

	l := &lease{version: r.version, length: r.reached.GetLength(), members: r.holders(), ceiling: ceiling, used: t.now}
	grant := &gfsv1.GrantRequest{Chunk: t.ref(r.handle, r.version), Ceiling: ceiling, Time: t.now.UnixNano(), AppendOnly: s.chunk.Frozen && !r.create}
	for _, secondary := range l.members[1:] {
		grant.Secondaries = append(grant.Secondaries, secondary.Addr)
	}
	call := &Call{To: l.members[0].Server, Request: grant, Timeout: callTimeout}
	t.ask(call)
	if call.err != nil {
		return nil, fault.Errorf(fault.Stale, "the primary did not take its lease: %v", call.err)
	}
	if _, exists := t.chunk(r.handle); exists { // or Free has been and gone
		t.leases[r.handle] = l
	}
	return l.response(s.index, r.handle), nil
}
