package namespace

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

// Actor is whom something is done for. The zero value is the master itself.
type Actor struct{ *oplogv1.Actor }

func (a Actor) name() string { return cmp.Or(a.GetUser(), auth.AdminUser) }

// Access is a set of permission bits.
type Access uint16

// The bits, as in Unix.
const (
	Search Access = 1 << iota
	Write
	Read

	sticky      = 0o1000
	modeMask    = sticky | 0o777
	newFileMode = 0o644
	newDirMode  = 0o755
)

// Owner is the user and the group of a file.
type Owner struct{ User, Group string }

func (o Owner) key() string { return o.User + ":" + o.Group }

// intern returns the number by which inodes refer to an owner.
func (s *State) intern(o Owner) uint32 {
	number, ok := s.ownerNumbers.Get(o.key())
	if !ok {
		number = uint32(len(s.owners))
		s.owners = append(s.owners, o)
		s.ownerNumbers.Set(o.key(), number)
	}
	return number
}

// Owner returns whose a node is.
func (s *State) Owner(n Node) Owner { return s.owners[n.inode.owner] }

// Mode returns the permission bits and the sticky bit.
func (n Node) Mode() uint32 { return uint32(n.inode.mode) }

// ownerIn returns the owner of what the actor creates in dir, whose group it takes.
func (s *State) ownerIn(dir ID) uint32 {
	return s.intern(Owner{s.actor.name(), s.owners[s.inode(dir).owner].Group})
}

// modeIn returns the default mode for something new in dir. What a group may
// write to stays so all the way down, unless it is sticky.
func (s *State) modeIn(dir ID, plain uint16) uint16 {
	const groupWrite = 0o020
	if s.inode(dir).mode&(sticky|groupWrite) == groupWrite {
		return plain | groupWrite
	}
	return plain
}

func (s *State) owns(who Actor, n inode) bool {
	return !who.GetLimited() || s.owners[n.owner].User == who.GetUser()
}

func (s *State) may(who Actor, n inode, wanted Access) bool {
	granted := Access(n.mode)
	switch {
	case !who.GetLimited():
		return true
	case s.owns(who, n):
		granted >>= 6
	case slices.Contains(who.GetGroups(), s.owners[n.owner].Group):
		granted >>= 3
	}
	return granted&wanted == wanted
}

// sees reports whether a draft or a trash item, which has left the directories
// that guarded it, exists for who: its owner, and whoever put it there.
func (s *State) sees(who Actor, dir, id ID) bool {
	if !who.GetLimited() || dir != Trash && dir != Drafts {
		return true
	}
	p, _ := s.parked.Get(id)
	return p.by == who.GetUser() || dir == Trash && s.owns(who, s.inode(id))
}

// Check returns an error, which calls the node what, unless who has the wanted access to it.
func (s *State) Check(who Actor, n Node, wanted Access, what string) error {
	if s.may(who, n.inode, wanted) {
		return nil
	}
	verb := "enter"
	switch {
	case wanted&Write != 0:
		verb = "write to"
	case wanted&Read != 0 && n.IsDir():
		verb = "list"
	case wanted&Read != 0:
		verb = "read"
	}
	return s.deny(who, verb, n.inode, what)
}

func (s *State) deny(who Actor, verb string, n inode, what string) error {
	owner := s.owners[n.owner]
	return fault.Errorf(fault.Permission, "permission denied: %s may not %s %s (owner %s, group %s, mode %04o)", who.GetUser(), verb, what, owner.User, owner.Group, n.mode)
}

func joinPath(names ...string) string { return "/" + strings.Join(names, "/") }

// checkEntry says whether the actor may make an entry at a place, or take away
// the one that is there.
func (s *State) checkEntry(at place) error {
	id := at.dir()
	if !s.actor.GetLimited() || id == Trash || id == 0 {
		return nil
	}
	dir := Node{inode: s.inode(id)}
	if err := s.Check(s.actor, dir, Write|Search, joinPath(at.names[:len(at.names)-max(len(at.missing), 1)]...)); err != nil || !at.exists() {
		return err
	}
	return s.checkSticky(dir.inode, at.node.inode, at.path)
}

func (s *State) checkSticky(dir, n inode, path func() string) error {
	if dir.mode&sticky != 0 && !s.owns(s.actor, dir) && !s.owns(s.actor, n) {
		return s.deny(s.actor, "remove", n, path()+" from a sticky directory")
	}
	return nil
}

// ToRead returns what it takes to read a file or list a directory.
func (n Node) ToRead() Access {
	if n.IsDir() {
		return Read | Search
	}
	return Read
}
