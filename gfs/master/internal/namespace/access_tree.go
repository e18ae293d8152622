package namespace

import "slices"

// An ordinary user may copy or remove a tree only with the right to each part.
// State.mixed spares a removal the walk through a tree that is all the user's
// own. It may have directories to spare and is not saved, so it never decides a refusal.

const ownerRights = uint16(Read|Write|Search) << 6

// noteMixed is called when a directory has a new parent, owner or mode.
func (s *State) noteMixed(dir ID) {
	n := s.inode(dir)
	if !s.whollyOf(s.owners[s.inode(n.parent).owner].User, dir) {
		s.markMixed(n.parent)
	}
}

func (s *State) markMixed(dir ID) {
	for ; dir != 0; dir = s.inode(dir).parent {
		if _, marked := s.mixed.Get(dir); marked {
			return
		}
		s.mixed.Set(dir, struct{}{})
	}
}

// whollyOf reports whether a user is known to own every directory at and under dir, with all rights.
func (s *State) whollyOf(user string, dir ID) bool {
	_, mixed := s.mixed.Get(dir)
	n := s.inode(dir)
	return !mixed && n.mode&ownerRights == ownerRights && s.owners[n.owner].User == user
}

// checkTree runs check on a limited actor's behalf at and under a place, until it fails.
func (s *State) checkTree(at place, check func(n Node, path func() string) (Step, error)) (err error) {
	if !s.actor.GetLimited() || !at.exists() {
		return nil
	}
	s.Walk(s.actor, at.node, func(names []string, n Node) (step Step) {
		step, err = check(n, func() string { return joinPath(slices.Concat(at.names, names)...) })
		if err != nil {
			return Stop
		}
		return step
	})
	return err
}

// checkDisplace is checkEntry, and also whether the actor could take apart, entry by entry, what is there.
func (s *State) checkDisplace(at place) error {
	if err := s.checkEntry(at); err != nil {
		return err
	}
	return s.checkTree(at, func(n Node, path func() string) (Step, error) {
		step := Enter
		if !n.IsDir() || s.whollyOf(s.actor.GetUser(), n.ID) {
			step = Skip
		} else if _, full := s.firstChild(n.ID, ""); full && n.ID != Trash && !s.may(s.actor, n.inode, Read|Write|Search) {
			return Stop, s.deny(s.actor, "empty", n.inode, path())
		}
		return step, s.checkSticky(s.inode(n.inode.parent), n.inode, path)
	})
}

// checkCopy says whether the actor may read all of a tree.
func (s *State) checkCopy(at place) error {
	return s.checkTree(at, func(n Node, path func() string) (Step, error) { return Enter, s.checkRead(n, path) })
}

func (s *State) checkRead(n Node, path func() string) error {
	if s.may(s.actor, n.inode, n.ToRead()) {
		return nil
	}
	return s.Check(s.actor, n, n.ToRead(), path())
}
