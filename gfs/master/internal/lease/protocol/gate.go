package protocol

import (
	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
)

// What is logged of a chunk binds every replica: a version makes those without
// it stale, and a length makes those that are shorter useless. So either must
// already be true of enough replicas that the loss of one changes nothing.
// Every command about a chunk passes commit, which sees to that.

// agreement is a version and a length, and who says that they hold.
type agreement struct {
	handle namespace.Handle
	logged namespace.Chunk // what it replaces
	goal   int

	version uint64
	length  int64
	// holders took the version in a round. There are none if the version is the
	// logged one, and its primary has vouched that all its replicas have the length.
	holders []cluster.Holder
	// discards means that an operator has given up the bytes past length.
	discards bool
}

var errNoQuorum = fault.Errorf(fault.Unavailable, "too few replicas of a chunk have answered")

func (a agreement) check() error {
	if a.version != a.logged.Version && len(a.holders) < namespace.Quorum(a.goal) {
		return errNoQuorum
	}
	if a.length < int64(a.logged.Length) && !a.discards {
		return a.errShort()
	}
	return nil
}

func (a agreement) errShort() error {
	remedy := ""
	if a.logged.Open {
		remedy = "; the rest was never acknowledged, and `gfs fsck --discard-lost` gives it up"
	}
	return fault.Errorf(fault.Corrupt, "the replicas of chunk %x have only %d of its %d bytes%s", a.handle, a.length, a.logged.Length, remedy)
}

// commit logs the command that carries an agreement, if the agreement is sound.
func (t *Task) commit(a agreement, command func(*oplogv1.ChunkState) *oplogv1.Command) error {
	if err := a.check(); err != nil {
		return err
	}
	state := &oplogv1.ChunkState{Handle: uint64(a.handle), Version: a.version, Length: a.length, Copies: uint32(len(a.holders)), Goal: uint32(a.goal)}
	if a.holders == nil {
		state.Copies = uint32(a.logged.Copies)
	}
	if err := t.propose(command(state)); err != nil {
		return err
	}
	delete(t.vouched, a.handle)
	if a.holders != nil {
		t.registry.Set(a.handle, a.holders)
	}
	return nil
}
