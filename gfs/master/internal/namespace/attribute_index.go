package namespace

import (
	"iter"
	"strings"
)

// State.attributed has a key for each attribute of each directory, in any tree:
//
//	name length (1 byte) | name | directory (8 bytes, big-endian)
//
// It holds no paths, so a move costs it nothing. It is not saved, but rebuilt.

func attributePrefix(name string) string { return string([]byte{byte(len(name))}) + name }

// noteAttributes counts the attributes of an inode that is new or has changed.
func (s *State) noteAttributes(id ID, n inode) {
	s.attributeBytes += n.extra().attributes.size()
	for key := range attributeKeys(id, n) {
		s.attributed.Insert(key)
	}
}

// forgetAttributes undoes noteAttributes.
func (s *State) forgetAttributes(id ID, n inode) {
	s.attributeBytes -= n.extra().attributes.size()
	for key := range attributeKeys(id, n) {
		s.attributed.Delete(key)
	}
}

func attributeKeys(id ID, n inode) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !n.isDir() {
			return
		}
		for _, attribute := range (Node{inode: n}).Attributes() {
			if !yield(attributePrefix(attribute.GetName()) + packID(id)) {
				return
			}
		}
	}
}

// DirsWithAttribute yields, in order, the directories in any tree that have an
// attribute and whose IDs are above after. The name must pass CheckAttributeName.
func (s *State) DirsWithAttribute(name string, after ID) iter.Seq[ID] {
	return func(yield func(ID) bool) {
		prefix := attributePrefix(name)
		s.attributed.Ascend(prefix+packID(after), func(key string) bool {
			packed, ok := strings.CutPrefix(key, prefix)
			if !ok {
				return false
			}
			id := ID(unpackID(packed))
			return id == after || yield(id)
		})
	}
}

// Listed returns a node if a walk from the root would show it to who. To be
// allowed to enter the directories above it is not enough to learn its path.
func (s *State) Listed(who Actor, id ID) (Node, bool) {
	node, err := s.Node(who, id)
	if err != nil || node.Tree != Root {
		return Node{}, false
	}
	for dir := node.inode.parent; dir != 0; dir = s.inode(dir).parent {
		if !s.may(who, s.inode(dir), Read) {
			return Node{}, false
		}
	}
	return node, true
}
