package namespace

import (
	"cmp"
	"iter"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
)

// Node is a file or directory at one moment, with the policies in force there.
type Node struct {
	ID        ID
	Tree      ID // Root, Trash or Drafts
	Goal      int
	Retention time.Duration
	inode     inode
}

// IsDir reports whether the node is a directory.
func (n Node) IsDir() bool { return n.inode.isDir() }

// Final reports whether the node is a file whose bytes never change again.
func (n Node) Final() bool { return n.inode.kind == finalFile }

// Modified returns when the node last changed, in Unix nanoseconds.
func (n Node) Modified() int64 { return n.inode.modified }

// Origin returns the ID at creation, which snapshots keep.
func (n Node) Origin() ID { return cmp.Or(n.inode.extra().origin, n.ID) }

// ChunkCount counts the file's chunks, with its holes.
func (n Node) ChunkCount() int64 { return n.inode.chunkCount() }

// Handle returns the chunk at index, or zero if there is none.
func (n Node) Handle(index int64) Handle { return n.inode.handle(index) }

// Handles yields the index and handle of each chunk that is not a hole.
func (n Node) Handles() iter.Seq2[int64, Handle] {
	return func(yield func(int64, Handle) bool) {
		for i := range n.ChunkCount() {
			if handle := n.Handle(i); handle != 0 && !yield(i, handle) {
				return
			}
		}
	}
}

// Top returns Root, Trash or Drafts.
func (s *State) Top(id ID) Node {
	return s.child(Node{Tree: id, Goal: s.settings.Replication, Retention: s.settings.Retention}, id)
}

func (s *State) child(dir Node, id ID) Node {
	if dir.ID == Trash || dir.ID == Drafts {
		p, _ := s.parked.Get(id)
		dir.Goal = cmp.Or(int(p.replication), dir.Goal)
		dir.Retention = cmp.Or(p.retention, dir.Retention)
	}
	n := s.inode(id)
	return Node{id, dir.Tree, cmp.Or(int(n.replication), dir.Goal), cmp.Or(n.extra().retention, dir.Retention), n}
}

// Node returns the file or directory with the given ID. IDs can be guessed, so
// who must be able to get there by its path.
func (s *State) Node(who Actor, id ID) (Node, error) {
	n, ok := s.inodes.Get(id)
	switch {
	case !ok || id == doomed || !s.sees(who, n.parent, id):
		return Node{}, fault.Errorf(fault.NotExist, "the file has been deleted")
	case n.parent == 0:
		return s.Top(id), nil
	}
	dir, err := s.Node(who, n.parent)
	if err == nil {
		err = s.Check(who, dir, Search, "a directory above it")
	}
	if err != nil {
		return Node{}, err
	}
	return s.child(dir, id), nil
}

// Within reports whether id is top or lies under it.
func (s *State) Within(id, top ID) bool {
	for id != 0 && id != top {
		id = s.inode(id).parent
	}
	return id != 0
}

// Lookup returns what is at path.
func (s *State) Lookup(who Actor, path string) (Node, error) {
	at, err := s.existing(who, path)
	return at.node, err
}

func (s *State) existing(who Actor, path string) (place, error) {
	at, err := s.resolve(who, path)
	if err == nil && !at.exists() {
		err = fault.NotExist
	}
	return at, err
}

// place is a path, followed as far as it exists.
type place struct {
	names   []string
	node    Node     // the deepest one that exists
	missing []string // the names below node
}

func (p place) exists() bool { return len(p.missing) == 0 }
func (p place) path() string { return joinPath(p.names...) }
func (p place) name() string { return p.names[len(p.names)-1] }

// is reports whether both places hold the same node.
func (p place) is(other place) bool {
	return p.exists() && other.exists() && p.node.ID == other.node.ID
}

// dir returns the deepest directory above the place that exists.
func (p place) dir() ID {
	if p.exists() {
		return p.node.inode.parent
	}
	return p.node.ID
}

func (s *State) resolve(who Actor, path string) (place, error) {
	names, err := fspath.Split(path)
	if err != nil {
		return place{}, err
	}
	at := place{names, s.Top(Root), names}
	if len(names) > 0 && names[0] == fspath.Trash[1:] {
		at.node, at.missing = s.Top(Trash), names[1:]
	}
	for ; !at.exists(); at.missing = at.missing[1:] {
		if !at.node.IsDir() {
			return place{}, fault.Errorf(fault.NotDir, "%s is not a directory", joinPath(names[:len(names)-len(at.missing)]...))
		}
		if !s.may(who, at.node.inode, Search) {
			return place{}, s.Check(who, at.node, Search, joinPath(names[:len(names)-len(at.missing)]...))
		}
		id, ok := s.find(at.node.ID, at.missing[0])
		if !ok || !s.sees(who, at.node.ID, id) {
			break
		}
		at.node = s.child(at.node, id)
	}
	return at, nil
}

// List yields the children of dir whose names sort after the given one.
// The caller checks that who may list it.
func (s *State) List(who Actor, dir Node, after string) iter.Seq2[string, Node] {
	return func(yield func(string, Node) bool) {
		for e := range s.children(dir.ID, after) {
			if e.name() != after && s.sees(who, dir.ID, e.child()) && !yield(e.name(), s.child(dir, e.child())) {
				return
			}
		}
	}
}

// Step tells Walk where to go next.
type Step int

// The steps.
const (
	Enter Step = iota
	Skip       // pass over what is below this node
	Stop
)

// Walk visits top and what lies under it, depth first and in name order. It
// passes the names from top down, in a slice that it reuses. It does not enter
// a directory that who may not list.
func (s *State) Walk(who Actor, top Node, visit func(names []string, n Node) Step) {
	if visit(nil, top) == Enter {
		s.Resume(who, top, nil, visit)
	}
}

// Resume continues a Walk after the node with the given names, even if that is gone.
func (s *State) Resume(who Actor, top Node, after []string, visit func(names []string, n Node) Step) {
	s.walk(who, top, make([]string, 0, 16), after, visit)
}

func (s *State) walk(who Actor, dir Node, names, after []string, visit func([]string, Node) Step) bool {
	if !s.may(who, dir.inode, Read|Search) {
		return true
	}
	from := ""
	if len(after) > 0 {
		from, after = after[0], after[1:]
	}
	for e := range s.children(dir.ID, from) {
		if !s.sees(who, dir.ID, e.child()) {
			continue
		}
		n, below := s.child(dir, e.child()), names
		below = append(below, e.name())
		step, resume := Enter, after
		if e.name() != from {
			step, resume = visit(below, n), nil
		}
		if step == Stop || step == Enter && n.IsDir() && !s.walk(who, n, below, resume, visit) {
			return false
		}
	}
	return true
}
