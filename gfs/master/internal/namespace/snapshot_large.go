package namespace

import (
	"cmp"
	"errors"
	"path"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A large snapshot takes many commands, so that others get their turn between them.
//
//  1. The first pins the source as it is, in constant time.
//  2. Each of the next copies a bounded part of the pinned tree. The copy grows
//     among the purged trees, where nobody sees it.
//  3. The one that copies the last part also gives the copy its name.
//
// If any of them fails, or the leader changes or stalls, the pin is dropped and
// Sweep frees the copy. Only the command that ends the snapshot leaves a result
// for a retry to find.

// CopyBudget is how many inodes and chunks one command should copy.
const CopyBudget = 1024

// largeTree is the most inodes and chunks that a snapshot copies in a single command.
const largeTree = 8192

// errUnfinished is transient, so it is not kept as the result of the request.
var errUnfinished = fault.Errorf(fault.Unavailable, "the snapshot is not finished")

// IsLarge reports whether a snapshot of top should be taken in parts, and can be.
func (s *State) IsLarge(top Node) bool {
	if s.level < release.Transactions || !top.IsDir() {
		return false
	}
	budget := int64(largeTree)
	s.Walk(Actor{}, top, func(_ []string, n Node) Step {
		if budget -= 1 + n.ChunkCount(); budget < 0 {
			return Stop
		}
		return Enter
	})
	return budget < 0
}

// RehearseSnapshot returns the error with which a snapshot would fail now, leases
// aside. It spoils the state, which must be a clone.
func (s *State) RehearseSnapshot(who Actor, req *gfsv1.SnapshotRequest) error {
	s.actor = who
	return once(s, req, func(req *gfsv1.SnapshotRequest) (ID, error) {
		_, _, err := s.checkSnapshot(req)
		return 0, err
	}).Err
}

// snapshotPart runs one command. The result has an ID while there is more to copy.
func (s *State) snapshotPart(req *gfsv1.SnapshotRequest, part func() error) Result {
	result := once(s, req, func(*gfsv1.SnapshotRequest) (ID, error) { return 0, part() })
	if errors.Is(result.Err, errUnfinished) {
		s.pin.advanced = s.now
		return Result{ID: s.pin.copy}
	}
	s.unpin()
	return result
}

func (s *State) beginSnapshot(req *gfsv1.SnapshotRequest) error {
	if s.level < release.Transactions {
		return fault.NeedsUpgrade
	}
	from, to, err := s.snapshotEnds(req)
	if err == nil && !from.node.IsDir() {
		err = fault.Errorf(fault.Unavailable, "%s was replaced during the snapshot", from.path())
	}
	if err != nil {
		return err
	}
	if err := cmp.Or(s.checkRead(from.node, from.path), s.checkEntry(to), s.checkSealed(from.node.ID)); err != nil {
		return err
	}
	s.unpin()
	s.pin = pin{source: &State{entries: *s.entries.Copy(), inodes: s.inodes.Clone()}, top: from.node.ID, size: Amount{Files: 1}}
	s.pin.copy = s.copyNode(from.node.ID, from.node.inode)
	s.link(doomed, hexName(s.pin.copy), s.pin.copy)
	return errUnfinished
}

func (s *State) continueSnapshot(cmd *oplogv1.ContinueSnapshot) error {
	if !s.pin.active() {
		return fault.Errorf(fault.Unavailable, "the snapshot was interrupted")
	}
	more, err := s.copyPart(cmd.GetSnapshot().GetFrom(), cmd.GetBudget())
	if err != nil {
		return err
	}
	if err := s.checkHeld(); err != nil {
		return err
	}
	if more {
		return errUnfinished
	}
	to, err := s.vacant(cmd.GetSnapshot().GetTo())
	if err != nil {
		return err
	}
	s.sizes.Set(s.pin.copy, s.pin.size)
	if err := s.checkPut(to, s.pin.copy, doomed); err != nil {
		return err
	}
	s.unlink(hexName(s.pin.copy), s.pin.copy)
	s.put(to, s.pin.copy)
	return nil
}

// copyPart goes on from the pin's cursor. It needs the source's path only for errors.
func (s *State) copyPart(from string, budget int64) (more bool, err error) {
	p := &s.pin
	copies := []ID{p.copy} // of the nodes on the way down to the latest
	for i, name := range p.cursor {
		id, _ := s.find(copies[i], name)
		copies = append(copies, id)
	}
	p.source.Resume(Actor{}, p.topNode(), p.cursor, func(names []string, n Node) Step {
		if err = s.checkRead(n, func() string { return path.Join(from, joinPath(names...)) }); err != nil {
			return Stop
		}
		depth := len(names)
		copies = append(copies[:depth], s.copyNode(n.ID, n.inode))
		s.adopt(copies[depth-1], names[depth-1], copies[depth])
		p.size = p.size.plus(Amount{Bytes: s.loggedBytes(n.inode), Files: 1}, 1)
		if budget -= 1 + n.ChunkCount(); budget <= 0 {
			p.cursor, more = slices.Clone(names), true
			return Stop
		}
		return Enter
	})
	return more, err
}
