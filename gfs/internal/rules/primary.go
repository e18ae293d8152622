package rules

import (
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Primary is one server's authority over one version of a chunk. It places each
// write, and its holder commits those that it accepts in that order, one batch
// at a time, on every replica of the lease. The first failure ends it: the
// replicas may then differ, and only the master's next round can level them.
//
// It has no timer. One that should have ended commits nothing, because some
// replica has a later version.
type Primary struct {
	grant     *gfsv1.GrantRequest
	chunkSize int64
	floor     int64 // no write may start below it

	accepted  int64  // the length once every accepted write is committed
	committed int64  // the length on every replica
	pending   int    // writes that are accepted, and neither committed nor failed
	serial    uint64 // of the latest batch
	written   int64  // when it was committed, by the master's clock
	full      bool   // an append did not fit, so no later one may
	ended     error  // why no more is accepted
	failed    bool
}

// NewPrimary starts a lease on a replica of the given length.
func NewPrimary(grant *gfsv1.GrantRequest, length, chunkSize int64) *Primary {
	p := &Primary{grant: grant, chunkSize: chunkSize, accepted: length, committed: length, written: grant.GetTime()}
	if grant.GetAppendOnly() {
		p.floor = length
	}
	return p
}

// Write is a client's request.
type Write struct {
	// Append leaves the offset to the primary. Extend must start where the chunk ends.
	Append, Extend bool
	Offset, Size   int64
}

// Verdict is what has become of a write that is not an error.
type Verdict int

// The verdicts. Only an accepted write is to be committed.
const (
	Accepted Verdict = iota + 1
	Full             // the append belongs in the next chunk
	NotAtEnd         // the extension does not start where the chunk ends
)

// Place gives a write its place in the chunk's order.
func (p *Primary) Place(w Write) (offset int64, _ Verdict, _ error) {
	if offset = w.Offset; w.Append {
		offset = p.accepted
	}
	switch {
	case p.ended != nil:
		return 0, 0, p.ended
	case w.Size == 0 || w.Append && w.Size > p.chunkSize/4 || !w.Append && (offset < 0 || offset > p.chunkSize-w.Size):
		return 0, 0, fault.Errorf(fault.Invalid, "a mutation must be inside its chunk, and an append at most a quarter of one")
	case w.Append && (p.full || offset+w.Size > p.chunkSize):
		p.full = true
		return offset, Full, nil
	case w.Extend && (p.full || offset != p.accepted):
		return offset, NotAtEnd, nil
	case offset < p.floor:
		return 0, 0, fault.Errorf(fault.Stale, "the lease is for appends only")
	case offset+w.Size > max(p.grant.GetCeiling(), p.accepted):
		return 0, 0, fault.Errorf(fault.Stale, "the lease has used its share of a quota")
	}
	p.accepted = max(p.accepted, offset+w.Size)
	p.pending++
	return offset, Accepted, nil
}

// BeginBatch returns the serial number of the next batch.
func (p *Primary) BeginBatch() uint64 {
	p.serial++
	return p.serial
}

// Commit records that every replica has a batch of writes, the last byte of which
// lies before end. Only now may they be acknowledged. age is the time since the grant.
func (p *Primary) Commit(writes int, end int64, age time.Duration) {
	p.pending -= writes
	p.committed = max(p.committed, end)
	p.written = max(p.written+1, p.grant.GetTime()+int64(age))
}

// Fail records that some replica may lack a batch. Every pending write fails with it.
func (p *Primary) Fail(cause error) {
	p.pending, p.ended, p.failed = 0, cause, true
}

// End refuses new writes. Those that are pending go on.
func (p *Primary) End() {
	if p.ended == nil {
		p.ended = ErrNoLease(p.grant.GetChunk().GetHandle())
	}
}

// Ended reports whether new writes are refused.
func (p *Primary) Ended() bool { return p.ended != nil }

// Committed returns the length that every replica has durably.
func (p *Primary) Committed() int64 { return p.committed }

// Report returns what the primary can vouch for.
func (p *Primary) Report() *gfsv1.LeaseReport {
	chunk := p.grant.GetChunk()
	return &gfsv1.LeaseReport{Handle: chunk.GetHandle(), Version: chunk.GetVersion(), Committed: p.committed, Written: p.written, Over: p.Ended() && p.pending == 0}
}

// CheckEqual says whether all replicas are equal, once the lease has ended and nothing is pending.
func (p *Primary) CheckEqual() error {
	if p.failed {
		return fault.Errorf(fault.Stale, "a write to chunk %x failed, so its replicas may differ", p.grant.GetChunk().GetHandle())
	}
	return nil
}
