package namespace

import (
	"cmp"
	"path"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Each operation checks everything before it changes anything: a command that
// fails leaves no trace but its result.

var errReadOnlyTrash = fault.Errorf(fault.Permission, "the trash is read-only; undelete or purge what is in it")

// target resolves a path that an operation will create or change.
func (s *State) target(path string) (place, error) {
	at, err := s.resolve(s.actor, path)
	if err == nil && at.node.Tree != Root {
		err = errReadOnlyTrash
	}
	return at, err
}

// source resolves a path that an operation will take away.
func (s *State) source(path string) (place, error) {
	at, err := s.existing(s.actor, path)
	if err == nil && at.node.ID == Root {
		err = fault.Errorf(fault.Invalid, "the root directory cannot be moved or removed")
	}
	return at, err
}

func (p place) checkParent() error {
	if len(p.missing) > 1 {
		return fault.Errorf(fault.NotExist, "the directory %s does not exist", path.Dir(p.path()))
	}
	return nil
}

// checkFree says whether a new node, a directory or not, may take this place.
func (p place) checkFree(isDir, replace bool) error {
	switch {
	case !p.exists():
		return nil
	case !replace:
		return fault.Exist
	case p.node.ID == Root:
		return fault.Errorf(fault.Invalid, "the root directory cannot be replaced")
	case p.node.IsDir() && !isDir:
		return fault.IsDir
	case !p.node.IsDir() && isDir:
		return fault.NotDir
	}
	return nil
}

// checkPut says whether the actor may put a tree, or with a zero ID a new node,
// at a place. The tree is in the directory from, if it is being moved.
func (s *State) checkPut(at place, tree, from ID) error {
	if err := s.checkDisplace(at); err != nil {
		return err
	}
	if !s.nestsWithin(tree, fspath.MaxDepth-len(at.names)) {
		return errTooDeep
	}
	return cmp.Or(s.checkRoom(at, tree, from), s.checkCapacity(at, tree, from))
}

// clear readies a place that has been checked, and returns its directory. It
// creates missing parents, and moves what was there to the trash.
func (s *State) clear(at place) ID {
	dir := at.dir()
	if at.exists() {
		s.trash(at)
	}
	for ; len(at.missing) > 1; at.missing = at.missing[1:] {
		parent := s.add(inode{kind: directory, mode: s.modeIn(dir, newDirMode), owner: s.ownerIn(dir)})
		s.attach(dir, at.missing[0], parent)
		dir = parent
	}
	return dir
}

func (s *State) put(at place, id ID) ID {
	s.attach(s.clear(at), at.name(), id)
	return id
}

// move takes constant time, unless the tree has to be measured for a quota.
func (s *State) move(from, to place) error {
	if err := s.checkEntry(from); err != nil {
		return err
	}
	if err := s.checkPut(to, from.node.ID, from.dir()); err != nil {
		return err
	}
	if s.nearestQuota(from.dir()) == s.nearestQuota(to.dir()) {
		s.unlink(from.name(), from.node.ID)
		s.link(s.clear(to), to.name(), from.node.ID)
	} else {
		s.detach(from.name(), from.node.ID)
		s.put(to, from.node.ID)
	}
	return nil
}

func (s *State) mkdir(req *gfsv1.MkdirRequest) error {
	at, err := s.target(req.GetPath())
	switch {
	case err != nil:
		return err
	case at.exists() && at.node.IsDir() && req.GetParents():
		return nil
	case at.exists():
		return fault.Exist
	case !req.GetParents() && at.checkParent() != nil:
		return at.checkParent()
	}
	mode, err := modeOf(req.Mode, s.modeIn(at.dir(), newDirMode))
	if err = cmp.Or(err, s.checkPut(at, 0, 0)); err != nil {
		return err
	}
	s.put(at, s.add(inode{kind: directory, modified: s.now, mode: mode, owner: s.ownerIn(at.dir())}))
	return nil
}

func (s *State) create(req *gfsv1.CreateRequest) (ID, error) {
	at, err := s.target(req.GetPath())
	switch {
	case err != nil:
		return 0, err
	case !at.exists():
		if err := s.checkPut(at, 0, 0); err != nil {
			return 0, err
		}
		return s.put(at, s.add(inode{modified: s.now, mode: s.modeIn(at.dir(), newFileMode), owner: s.ownerIn(at.dir())})), nil
	case at.node.IsDir():
		return 0, fault.IsDir
	}
	return at.node.ID, nil
}

func (s *State) rename(req *gfsv1.RenameRequest) error {
	from, to, err := s.ends(req.GetFrom(), req.GetTo())
	if err != nil || from.is(to) {
		return err
	}
	if err := to.checkFree(from.node.IsDir(), req.GetReplace()); err != nil {
		return err
	}
	return s.move(from, to)
}

// ends resolves the two paths of a move.
func (s *State) ends(fromPath, toPath string) (from, to place, err error) {
	if from, err = s.source(fromPath); err != nil {
		return from, to, err
	}
	to, err = s.target(toPath)
	switch {
	case err != nil:
	case from.node.ID == Trash:
		err = errReadOnlyTrash
	case !from.is(to) && from.node.IsDir() && s.Within(to.node.ID, from.node.ID):
		err = fault.Errorf(fault.Invalid, "a directory cannot be moved into itself")
	default:
		err = to.checkParent()
	}
	return from, to, err
}
