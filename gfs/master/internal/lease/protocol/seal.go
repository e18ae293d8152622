package protocol

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// parallelSeals is enough for seals to share their fsyncs.
const parallelSeals = 32

// Seal ends any lease on a chunk and logs its exact length. Like a write, it needs a quorum.
func (t *Task) Seal(handle namespace.Handle) error {
	unlock, err := t.lock(lockKey{handle: handle})
	if err != nil {
		return err
	}
	defer unlock()
	return t.sealLocked(handle)
}

// SealUnder seals the open chunks of the files at or under top.
func (t *Task) SealUnder(top namespace.ID) error {
	var handles []namespace.Handle
	t.log.Read(func(state *namespace.State) { handles = state.OpenUnder(top) })
	return each(t, handles, parallelSeals, (*Task).Seal)
}

func (t *Task) sealLocked(handle namespace.Handle) error {
	chunk, _ := t.chunk(handle)
	if !chunk.Open {
		return nil
	}
	if l := t.held(handle, chunk.Version); l != nil {
		delete(t.leases, handle)
		// A primary that never failed vouches for its secondaries, so one that
		// is down at this moment stays current.
		if resp, err := t.askPrimary(handle, l, true); err == nil {
			a := agreement{handle: handle, logged: chunk, goal: int(chunk.Goal), version: l.version, length: resp.GetLength()}
			return t.logSeal(a, cmp.Or(resp.GetWritten(), l.used.UnixNano()))
		}
	}
	r, err := t.beginSeal(handle, chunk)
	if err != nil {
		return err
	}
	if err := r.run(newRecruiter(r, nil).prepare); err != nil {
		return err
	}
	return r.logSeal(r.agreement(), r.written())
}

// askPrimary gets a lease's committed length. With revoke, it ends the lease first.
func (t *Task) askPrimary(handle namespace.Handle, l *lease, revoke bool) (*gfsv1.CommittedResponse, error) {
	req := &gfsv1.CommittedRequest{Chunk: t.ref(handle, l.version), Revoke: revoke}
	call := &Call{To: l.members[0].Server, Request: req, Timeout: callTimeout, Optional: !revoke}
	t.ask(call)
	resp := replyOf[*gfsv1.CommittedResponse](call)
	if call.err == nil {
		t.Hear(&gfsv1.LeaseReport{Handle: uint64(handle), Version: l.version, Committed: resp.GetLength(), Written: resp.GetWritten(), Over: revoke})
	}
	return resp, call.err
}

// beginSeal asks no more of a chunk than its lease had, or than its file wants now.
func (t *Task) beginSeal(handle namespace.Handle, chunk namespace.Chunk) (*round, error) {
	goal := int(chunk.Goal)
	t.log.Read(func(state *namespace.State) {
		if file, err := state.OpenIn(handle); err == nil {
			goal = min(goal, file.Goal)
		}
	})
	return t.begin(handle, chunk, goal)
}

// written dates what a round has found. Nobody can say when the lease last
// wrote, and the file's time must not stay behind a write, so it is now.
func (r *round) written() int64 {
	if r.reached.GetVersion() < r.logged.Version { // the lease wrote nothing
		return 0
	}
	return r.now.UnixNano()
}

func (t *Task) logSeal(a agreement, written int64) error {
	return t.commit(a, func(state *oplogv1.ChunkState) *oplogv1.Command {
		return &oplogv1.Command{Op: &oplogv1.Command_SealChunk{SealChunk: &oplogv1.SealChunk{PriorVersion: a.logged.Version, Chunk: state, Written: written}}}
	})
}

// Expire seals the chunks whose leases are idle or lost, or whose files were deleted.
func (t *Task) Expire() error {
	var open []namespace.Handle
	deleted := map[namespace.Handle]bool{}
	t.log.Read(func(state *namespace.State) {
		for handle, file := range state.OpenChunks() {
			_, err := state.Writable(file)
			open, deleted[handle] = append(open, handle), err != nil
		}
	})
	due := func(handle namespace.Handle) bool {
		chunk, _ := t.chunk(handle)
		l := t.held(handle, chunk.Version)
		idle := l == nil || t.now.Sub(l.used) > t.term
		return deleted[handle] || idle && t.complete(handle, chunk)
	}
	open = slices.DeleteFunc(open, func(handle namespace.Handle) bool { return !due(handle) })
	return each(t, open, parallelSeals, func(t *Task, handle namespace.Handle) error {
		unlock, err := t.lock(lockKey{handle: handle})
		if err != nil {
			return err
		}
		defer unlock()
		if !due(handle) { // it may have got a lease meanwhile
			return nil
		}
		return t.sealLocked(handle)
	})
}

// complete reports whether a chunk's replicas are all there, or the rest given
// up for dead. Nobody waits for an idle chunk, so it can wait for a restart.
func (c *Core) complete(handle namespace.Handle, chunk namespace.Chunk) bool {
	holders := c.registry.Holders(handle)
	return !slices.ContainsFunc(holders, unresponsive) && (len(holders) >= int(chunk.Copies) || c.registry.Settled())
}
