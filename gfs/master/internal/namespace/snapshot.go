package namespace

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// snapshot copies a tree's metadata and shares its chunks. None may have a
// lease, so the next write to either side has to ask the master, who copies first.
func (s *State) snapshot(req *gfsv1.SnapshotRequest) error {
	from, to, err := s.checkSnapshot(req)
	if err != nil {
		return err
	}
	if err := s.checkSealed(from.node.ID); err != nil {
		return err
	}
	// Attached last, so a snapshot inside its own source does not contain itself.
	s.put(to, s.copyTree(from.node.ID))
	return nil
}

// checkSnapshot walks the source. snapshotEnds does not.
func (s *State) checkSnapshot(req *gfsv1.SnapshotRequest) (from, to place, err error) {
	if from, to, err = s.snapshotEnds(req); err != nil {
		return from, to, err
	}
	if err := s.checkCopy(from); err != nil {
		return from, to, err
	}
	return from, to, s.checkPut(to, from.node.ID, 0)
}

func (s *State) snapshotEnds(req *gfsv1.SnapshotRequest) (from, to place, err error) {
	if from, err = s.existing(s.actor, req.GetFrom()); err != nil {
		return from, to, err
	}
	to, err = s.vacant(req.GetTo())
	if err == nil && from.node.ID == Trash && s.actor.GetLimited() {
		err = fault.Errorf(fault.Permission, "permission denied: only an admin can snapshot the whole trash")
	}
	return from, to, err
}

// vacant resolves a path that is free, in a directory that exists.
func (s *State) vacant(path string) (place, error) {
	at, err := s.target(path)
	if err == nil && at.exists() {
		err = fault.Exist
	}
	return at, cmp.Or(err, at.checkParent())
}

func (s *State) checkSealed(top ID) error {
	if len(s.OpenUnder(top)) > 0 {
		return fault.Errorf(fault.Stale, "a lease was granted during the snapshot")
	}
	return nil
}

func (s *State) copyTree(id ID) ID {
	n := s.inode(id)
	top := s.copyNode(id, n)
	if n.isDir() {
		for _, e := range slices.Collect(s.children(id, "")) {
			s.adopt(top, e.name(), s.copyTree(e.child()))
		}
	}
	return top
}

// copyNode keeps groups, modes, attributes and finality. A user's copy is that user's; an admin's keeps its owners.
func (s *State) copyNode(id ID, n inode) ID {
	if !s.owns(s.actor, n) {
		n.owner = s.intern(Owner{s.actor.name(), s.owners[n.owner].Group})
	}
	// The first release gives a directory's copy no origin, and all masters must agree.
	if !n.isDir() || s.level >= release.Transactions {
		extra := n.extra()
		extra.rest = slices.Clip(extra.rest) // only the original may grow in place
		extra.origin = cmp.Or(extra.origin, id)
		n.rare = &extra
		for _, handle := range (Node{inode: n}).Handles() {
			s.addRef(handle, 1)
		}
	}
	n.parent = 0 // or what is noted of its children would reach the source's parents
	return s.add(n)
}
