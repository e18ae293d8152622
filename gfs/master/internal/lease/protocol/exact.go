package protocol

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A reader needs a length that covers every acknowledged write, and that no
// failure can take back. The log has it for a sealed chunk, and the primary for
// one under lease. Failing both, a round on a quorum seals the chunk.
//
// One replica alone may end in a write that reached no other, and cannot tell it
// from one that was acknowledged. So it is believed only as far as a primary has
// vouched, and nothing is logged: the absent replicas stay current.

// Extent is a chunk with the length that readers may go up to.
type Extent struct {
	namespace.Chunk
	// Written is when its lease last wrote, if the log may not have that yet.
	Written int64
	// Lost is how far the logged length goes past what the replicas hold. The
	// first release could log a write that had reached only one of them.
	Lost int64
	// AtLeast means that the chunk may be longer: a follower found no primary to ask.
	AtLeast bool
}

// Hear takes in what a primary vouches for.
func (c *Core) Hear(report *gfsv1.LeaseReport) {
	handle := namespace.Handle(report.GetHandle())
	if chunk, _ := c.chunk(handle); !chunk.Open || chunk.Version != report.GetVersion() {
		return
	}
	// Reports can arrive out of order, and the time of a lease's writes only rises.
	if known := c.vouchedFor(handle, report.GetVersion()); report.GetOver() || !known.GetOver() && report.GetWritten() >= known.GetWritten() {
		c.vouched[handle] = report
	}
}

func (c *Core) vouchedFor(handle namespace.Handle, version uint64) *gfsv1.LeaseReport {
	if report := c.vouched[handle]; report.GetVersion() == version {
		return report
	}
	return nil
}

// Exact returns a chunk with a length that covers every write acknowledged before the call.
func (t *Task) Exact(handle namespace.Handle) (Extent, error) {
	for {
		chunk, _ := t.chunk(handle)
		if !chunk.Open {
			return Extent{Chunk: chunk}, nil
		}
		if l := t.held(handle, chunk.Version); l != nil {
			resp, err := t.askPrimary(handle, l, false)
			if err == nil {
				return extentOf(chunk, resp.GetLength(), resp.GetWritten()), nil
			}
			if t.gaveUp != nil {
				return Extent{}, t.gaveUp
			}
			t.abandon(handle, l, err)
		}
		if extent, ok, err := t.askReplicas(handle); ok || err != nil {
			return extent, err
		}
	}
}

func extentOf(logged namespace.Chunk, length, written int64) Extent {
	e := Extent{Chunk: logged, Written: written, Lost: max(int64(logged.Length)-length, 0)}
	e.Length = uint32(length)
	return e
}

// abandon forgets a lease whose primary did not answer for it, which spares the
// seal a second wait for a primary that hangs.
func (c *Core) abandon(handle namespace.Handle, l *lease, cause error) {
	if fault.KindOf(cause) == fault.Unavailable {
		c.registry.Suspect(l.members[0].Num)
	}
	if c.leases[handle] == l {
		delete(c.leases, handle)
	}
}

// askReplicas is not ok if the chunk has meanwhile been sealed, or got a lease.
func (t *Task) askReplicas(handle namespace.Handle) (_ Extent, ok bool, err error) {
	unlock, err := t.lock(lockKey{handle: handle})
	if err != nil {
		return Extent{}, false, err
	}
	defer unlock()
	chunk, _ := t.chunk(handle)
	if !chunk.Open || t.held(handle, chunk.Version) != nil {
		return Extent{}, false, nil
	}
	r, err := t.beginSeal(handle, chunk)
	if err != nil {
		return Extent{}, false, err
	}
	extent, err := r.extent()
	return extent, true, err
}

func (r *round) extent() (Extent, error) {
	recruiter := newRecruiter(r, nil)
	err := r.run(recruiter.prepareWithoutCopies)
	if err != nil || len(r.members) < namespace.Quorum(r.goal) {
		if extent, ok := r.vouchedExtent(err == nil); ok {
			return extent, nil
		}
		if err != nil {
			return Extent{}, err
		}
		// Once it has been copied, what the one replica holds is as safe as any write.
		lone := r.members[0].Addr
		if err := r.run(recruiter.prepare); err != nil {
			return Extent{}, fault.Errorf(fault.Unavailable, "of the replicas of chunk %x only that on %s answers, and it cannot tell whether its last write "+
				"was acknowledged; start another that has the chunk, add a chunkserver, or accept the write with `gfs setrep 1`", r.handle, lone)
		}
	}
	if r.reached.GetLength() < int64(r.logged.Length) {
		return extentOf(r.logged, r.reached.GetLength(), 0), nil
	}
	if err := r.logSeal(r.agreement(), r.written()); err != nil {
		return Extent{}, err
	}
	sealed, _ := r.chunk(r.handle)
	return Extent{Chunk: sealed}, nil
}

// vouchedExtent is for a round without a quorum, which may have fenced one replica.
func (r *round) vouchedExtent(fenced bool) (Extent, bool) {
	report := r.vouchedFor(r.handle, r.logged.Version)
	if report.GetOver() {
		return extentOf(r.logged, report.GetCommitted(), report.GetWritten()), true
	}
	// Every replica has this much, and no more can have been acknowledged than the fenced one has.
	everywhere := max(report.GetCommitted(), int64(r.logged.Length))
	if fenced && r.reached.GetLength() == everywhere {
		return extentOf(r.logged, everywhere, r.written()), true
	}
	return Extent{}, false
}

// DiscardLost seals a chunk at what its replicas hold, and returns how many logged bytes that gave up.
func (t *Task) DiscardLost(handle namespace.Handle) (int64, error) {
	if extent, err := t.Exact(handle); err != nil || extent.Lost == 0 {
		return 0, err
	}
	unlock, err := t.lock(lockKey{handle: handle})
	if err != nil {
		return 0, err
	}
	defer unlock()
	chunk, _ := t.chunk(handle)
	if !chunk.Open {
		return 0, nil
	}
	r, err := t.beginSeal(handle, chunk)
	if err != nil {
		return 0, err
	}
	if err := r.run(newRecruiter(r, nil).prepare); err != nil {
		return 0, err
	}
	a := r.agreement()
	a.discards = true
	return max(int64(chunk.Length)-a.length, 0), r.logSeal(a, t.now.UnixNano())
}
