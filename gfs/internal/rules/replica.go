// Package rules is a chunkserver's side of the protocol of leases: what a
// replica may do at its version, and how a primary orders writes. It is plain
// logic, with no I/O and no clock, so that the simulation runs it too.
package rules

import (
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Position is how far a replica has got.
type Position struct {
	Length int64
	// Lease and Serial name the last batch of writes. Both are zero before the first.
	Lease, Serial uint64
}

// Replica is what the rules need to know of one. Its holder changes it only
// once a check has passed, and answers only once the change is durable.
type Replica struct {
	Handle uint64
	// Version never falls. It is zero for files that do not make up a replica.
	Version uint64
	Position
}

// CheckCurrent says whether the replica may answer a caller who knows of a version.
func (r Replica) CheckCurrent(version uint64) error {
	if r.Version < max(version, 1) {
		return fault.Errorf(fault.Stale, "the replica of chunk %x is stale", r.Handle)
	}
	return nil
}

// Before reports whether an order from a master who knows of a version may end
// the replica, or its version. One that arrives late finds a later version, and does nothing.
func (r Replica) Before(version uint64) bool { return r.Version < version }

// CheckAdvance says whether the replica may take a version, or make way for a copy that has it.
func (r Replica) CheckAdvance(version uint64) error {
	if !r.Before(version) {
		return fault.Errorf(fault.Unavailable, "chunk %x has a later version than the master asks for", r.Handle)
	}
	return nil
}

// CheckBatch says whether the replica may take a batch of writes: the next one
// of the lease at its version.
func (r Replica) CheckBatch(lease, serial uint64) error {
	next := uint64(1)
	if r.Lease == lease {
		next = r.Serial + 1
	}
	if lease != r.Version || serial != next {
		return ErrNoLease(r.Handle)
	}
	return nil
}

// CheckCatchUp says whether the round of a version may bring the replica to a position. It never shrinks.
func (r Replica) CheckCatchUp(version uint64, to Position) error {
	if version != r.Version || to.Length < r.Length {
		return fault.Errorf(fault.Unavailable, "chunk %x has moved on since it was fenced", r.Handle)
	}
	return nil
}

// Condition is what the masters are told of the replica. It is blank until it
// has had a write: if the log does not know its chunk, nobody has lost anything.
func (r Replica) Condition(damaged bool) gfsv1.ReplicaState {
	switch blank := r.Lease == 0; {
	case blank && damaged:
		return gfsv1.ReplicaState_REPLICA_STATE_BLANK_AND_DAMAGED
	case blank:
		return gfsv1.ReplicaState_REPLICA_STATE_BLANK
	case damaged:
		return gfsv1.ReplicaState_REPLICA_STATE_DAMAGED
	}
	return gfsv1.ReplicaState_REPLICA_STATE_SOUND
}

// Ticket is the version that a replica took in this process, until it has had
// its lease. After a restart or an earlier lease at that version, the server
// could not know what its secondaries have.
type Ticket uint64

// Redeem says whether the replica may be the primary at a version, once.
func (t *Ticket) Redeem(handle, version uint64) error {
	if uint64(*t) != version || version == 0 {
		return fault.Errorf(fault.Stale, "chunk %x was not fenced for this lease", handle)
	}
	*t = 0
	return nil
}

// ErrNoLease is the answer to a request under a lease that is not in force.
func ErrNoLease(handle uint64) error {
	return fault.Errorf(fault.Stale, "the lease on chunk %x has ended", handle)
}
