package namespace

import (
	"encoding/binary"
	"iter"
	"slices"
	"strings"
	"time"
)

// inode is a file or a directory. There are millions, so it is kept to 40 bytes.
type inode struct {
	parent      ID
	modified    int64
	first       Handle // chunk 0
	rare        *rare
	owner       uint32 // an index into State.owners
	mode        uint16
	kind        kind
	replication uint8 // zero inherits
}

type kind uint8

const (
	plainFile kind = iota
	finalFile      // its bytes never change again, so none of its chunks is open
	directory
)

func (n inode) isDir() bool { return n.kind == directory }

// rare is what most inodes lack. Clones of the state share it, so it is
// replaced and never changed.
type rare struct {
	rest       []Handle      // chunks from 1 on, with zero for a hole
	origin     ID            // of a snapshot: the ID of the first of its line
	retention  time.Duration // zero inherits
	attributes attributes
}

func (n inode) extra() rare {
	if n.rare == nil {
		return rare{}
	}
	return *n.rare
}

func (n *inode) setExtra(extra rare) {
	n.rare = &extra
	if len(extra.rest) == 0 && extra.origin == 0 && extra.retention == 0 && extra.attributes.size() == 0 {
		n.rare = nil
	}
}

func (n inode) chunkCount() int64 {
	if rest := n.extra().rest; len(rest) > 0 || n.first != 0 {
		return 1 + int64(len(rest))
	}
	return 0
}

func (n inode) handle(index int64) Handle {
	switch {
	case index >= n.chunkCount():
		return 0
	case index == 0:
		return n.first
	default:
		return n.rare.rest[index-1]
	}
}

func (n *inode) setHandle(index int64, handle Handle) {
	if index == 0 {
		n.first = handle
		return
	}
	extra := n.extra()
	if missing := int(index) - len(extra.rest); missing > 0 {
		// Growing in place is safe: no sharer looks past its own length.
		extra.rest = append(extra.rest, make([]Handle, missing)...)
	} else {
		extra.rest = slices.Clone(extra.rest)
	}
	extra.rest[index-1] = handle
	n.rare = &extra
}

// entry is a name in a directory, packed into one allocation that sorts by
// directory and then by name:
//
//	parent (8 bytes, big-endian) | name | 0 | child (8 bytes)
type entry string

func packID[T ~uint64 | ~int64](id T) string {
	return string(binary.BigEndian.AppendUint64(nil, uint64(id)))
}

func unpackID(packed string) uint64 { return binary.BigEndian.Uint64([]byte(packed[:8])) }

func newEntry(parent ID, name string, child ID) entry {
	return entry(packID(parent) + name + "\x00" + packID(child))
}

func (e entry) name() string { return string(e[8 : len(e)-9]) }
func (e entry) child() ID    { return ID(unpackID(string(e[len(e)-8:]))) }

// children yields the entries of dir from the given name on. The state must not change meanwhile.
func (s *State) children(dir ID, from string) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		prefix := packID(dir)
		s.entries.Ascend(entry(prefix+from), func(e entry) bool {
			return strings.HasPrefix(string(e), prefix) && yield(e)
		})
	}
}

func (s *State) firstChild(dir ID, from string) (entry, bool) {
	for e := range s.children(dir, from) {
		return e, true
	}
	return "", false
}

func (s *State) find(dir ID, name string) (ID, bool) {
	if e, ok := s.firstChild(dir, name); ok && e.name() == name {
		return e.child(), true
	}
	return 0, false
}

func (s *State) inode(id ID) inode {
	n, _ := s.inodes.Get(id)
	return n
}

func (s *State) update(id ID, change func(*inode)) {
	n := s.inode(id)
	change(&n)
	s.inodes.Set(id, n)
}

func (s *State) touch(id ID) { s.update(id, func(n *inode) { n.modified = s.now }) }

// add gives a new inode an ID. The caller attaches it.
func (s *State) add(n inode) ID {
	s.lastID++
	s.inodes.Set(s.lastID, n)
	s.indexRetention(s.lastID, n.extra().retention)
	s.noteAttributes(s.lastID, n)
	if !n.isDir() {
		s.files++
	}
	return s.lastID
}

func (s *State) attach(dir ID, name string, id ID) {
	s.chargeTree(dir, id, 1)
	s.link(dir, name, id)
}

func (s *State) detach(name string, id ID) {
	s.chargeTree(s.inode(id).parent, id, -1)
	s.unlink(name, id)
}

// link and unlink leave the quotas to their caller.
func (s *State) link(dir ID, name string, id ID) {
	s.adopt(dir, name, id)
	s.touch(dir)
	s.forgetSizes(dir)
}

// adopt is link for a directory that keeps its time, as the copy in a snapshot does.
func (s *State) adopt(dir ID, name string, id ID) {
	e, n := newEntry(dir, name, id), s.inode(id)
	n.parent = dir
	s.entries.Insert(e)
	s.inodes.Set(id, n)
	if n.isDir() {
		s.dirEntries.Set(id, e)
		s.raise(dir, id)
		s.noteMixed(id)
	}
}

func (s *State) unlink(name string, id ID) {
	dir := s.inode(id).parent
	s.entries.Delete(newEntry(dir, name, id))
	s.touch(dir)
	s.forgetSizes(dir)
	if p, ok := s.parked.Get(id); ok {
		s.parked.Delete(id)
		s.expiry.Delete(s.expiryKey(id, p))
	}
}
