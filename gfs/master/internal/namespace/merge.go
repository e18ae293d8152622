package namespace

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// These steps publish a staged tree. They can fail halfway, so only a transaction runs them.

func (s *State) supersedeStep(step *gfsv1.SupersedeStep) error {
	from, to, err := s.ends(step.GetFrom(), step.GetTo())
	if err != nil || from.is(to) {
		return err
	}
	return s.supersede(from, to)
}

// supersede is a move that replaces, and keeps what was set on the old file or directory.
func (s *State) supersede(from, to place) error {
	if !to.exists() {
		return s.move(from, to)
	}
	if err := to.checkFree(from.node.IsDir(), true); err != nil {
		return err
	}
	// Otherwise anyone who can move a private file could give it a public one's mode.
	if !s.owns(s.actor, from.node.inode) {
		return s.deny(s.actor, "change the mode of", from.node.inode, from.path())
	}
	if err := s.move(from, to); err != nil {
		return err
	}
	id, old := from.node.ID, to.node.inode
	s.update(id, func(n *inode) {
		n.mode, n.owner = old.mode, s.intern(Owner{s.Owner(from.node).User, s.Owner(to.node).Group})
	})
	if old.isDir() {
		s.noteMixed(id)
		s.inheritPolicy(id, to.node)
	}
	return nil
}

func (s *State) inheritPolicy(dir ID, old Node) {
	s.update(dir, func(n *inode) {
		extra := n.extra()
		extra.retention = cmp.Or(old.inode.extra().retention, extra.retention)
		n.replication = cmp.Or(old.inode.replication, n.replication)
		n.setExtra(extra)
		s.indexRetention(dir, extra.retention)
	})
	if q, _ := s.quotas.Get(old.ID); q.Max != (Amount{}) {
		s.quotas.Set(dir, Quota{Max: q.Max, Used: s.measure(dir).plus(Amount{Files: 1}, -1)})
		s.charged[dir] = Amount{} // all of it is new to this quota
	}
}

func (s *State) mergeStep(step *gfsv1.MergeStep) error {
	from, to, err := s.ends(step.GetFrom(), step.GetTo())
	switch {
	case err != nil:
		return err
	case !from.node.IsDir() || to.exists() && !to.node.IsDir():
		return fault.NotDir
	case from.is(to):
		return fault.Errorf(fault.Invalid, "a directory cannot be merged into itself")
	case !to.exists():
		return s.move(from, to)
	}
	return merger{s, step, from.node.ID}.directory(from, to)
}

// merger is one merge. What only the staged tree has moves whole, so the work
// follows the entries of the directories that both trees have.
type merger struct {
	*State
	step   *gfsv1.MergeStep
	staged ID
}

func (m merger) directory(from, to place) error {
	if err := cmp.Or(m.checkEntry(from), m.Check(m.actor, from.node, Read|Search, from.path()), m.Check(m.actor, to.node, Search, to.path())); err != nil {
		return err
	}
	for _, e := range slices.Collect(m.children(from.node.ID, "")) {
		if err := m.entry(m.below(from, e.name()), m.below(to, e.name())); err != nil {
			return err
		}
	}
	m.purge(from.name(), from.node.ID)
	return nil
}

func (m merger) entry(from, to place) error {
	switch isDir := from.node.IsDir(); {
	case !to.exists():
		return m.move(from, to)
	case isDir && !to.node.IsDir():
		return fault.Errorf(fault.NotDir, "%s is not a directory", to.path())
	case !isDir && to.node.IsDir():
		return fault.Errorf(fault.IsDir, "%s is a directory", to.path())
	case !isDir && !m.step.GetReplaceFiles():
		return fault.Errorf(fault.Exist, "%s already exists", to.path())
	case isDir && m.Within(m.staged, to.node.ID):
		return fault.Errorf(fault.Invalid, "%s holds the directory that is being merged", to.path())
	case !isDir || m.step.GetReplaceLeaves() && m.nestsWithin(from.node.ID, 0):
		return m.supersede(from, to)
	}
	return m.directory(from, to)
}

// below returns the place of a name in a directory.
func (s *State) below(dir place, name string) place {
	at := place{names: append(slices.Clip(dir.names), name), node: dir.node}
	if id, ok := s.find(dir.node.ID, name); ok {
		at.node = s.child(dir.node, id)
	} else {
		at.missing = at.names[len(dir.names):]
	}
	return at
}
