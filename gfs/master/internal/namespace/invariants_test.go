package namespace

import (
	"slices"
	"testing"
)

func recount(s *State, dir Node) (below Amount) {
	s.Resume(Actor{}, dir, nil, func(_ []string, n Node) Step {
		below.Files++
		for _, handle := range n.Handles() {
			chunk, _ := s.Chunk(handle)
			below.Bytes += int64(chunk.Length)
		}
		return Enter
	})
	return below
}

// checkInvariants recounts what the state keeps counts of.
func checkInvariants(t *testing.T, s *State) {
	t.Helper()
	refs, inodes, files := map[Handle]uint32{}, 0, int64(0)
	var attributeBytes int64
	for _, handle := range s.pin.held {
		refs[handle]++
	}
	for top := Root; top <= doomed; top++ {
		s.Walk(Actor{}, s.Top(top), func(_ []string, n Node) Step {
			if inodes++; !n.IsDir() {
				files++
			}
			if !s.Within(n.ID, top) {
				t.Fatalf("inode %x has the wrong parent", n.ID)
			}
			checkNode(t, s, n)
			attributeBytes += n.inode.extra().attributes.size()
			own, _ := s.heights.Get(n.ID)
			if above, _ := s.heights.Get(n.inode.parent); n.IsDir() && n.ID != top && above <= own {
				t.Fatalf("a directory of height %d lies in one of height %d", own, above)
			}
			if q, ok := s.quotas.Get(n.ID); ok && top != doomed && q.Used != recount(s, n) {
				t.Fatalf("a quota has counted %+v, but holds %+v", q.Used, recount(s, n))
			}
			for _, handle := range n.Handles() {
				refs[handle]++
			}
			return Enter
		})
	}
	if inodes != s.inodes.Len() || files != s.files || len(refs) != s.chunks.Len() {
		t.Fatalf("reached %d of %d inodes, %d of %d files, %d of %d chunks", inodes, s.inodes.Len(), files, s.files, len(refs), s.chunks.Len())
	}
	if attributeBytes != s.attributeBytes {
		t.Fatalf("reached %d of %d bytes of attributes", attributeBytes, s.attributeBytes)
	}
	checkIndexes(t, s)
	for handle, chunk := range s.chunks.All() {
		if _, open := s.open.Get(handle); chunk.Refs != refs[handle] || open != chunk.Open || open && chunk.Refs > 1 {
			t.Fatalf("chunk %+v is in %d files", chunk, refs[handle])
		}
	}
}

// checkIndexes holds the entries and the attributes of directories to what a walk finds.
func checkIndexes(t *testing.T, s *State) {
	t.Helper()
	dirs, keys, byName := 0, 0, map[string][]ID{}
	for top := Root; top <= doomed; top++ {
		s.Walk(Actor{}, s.Top(top), func(names []string, n Node) Step {
			if !n.IsDir() {
				return Skip
			}
			if n.ID != top {
				dirs++
			}
			for _, attribute := range n.Attributes() {
				byName[attribute.GetName()], keys = append(byName[attribute.GetName()], n.ID), keys+1
			}
			if _, listed := s.Listed(Actor{}, n.ID); listed != (top == Root) || listed && s.PathOf(n.ID) != joinPath(names...) {
				t.Fatalf("%q in tree %d is thought to be at %s, and listed=%t", names, top, s.PathOf(n.ID), listed)
			}
			return Enter
		})
	}
	if dirs != s.dirEntries.Len() || keys != s.attributed.Len() {
		t.Fatalf("reached %d of %d directories, and %d of their %d attributes", dirs, s.dirEntries.Len(), keys, s.attributed.Len())
	}
	for name, want := range byName {
		slices.Sort(want)
		if got := slices.Collect(s.DirsWithAttribute(name, 0)); !slices.Equal(got, want) {
			t.Fatalf("the index has %x for %q, want %x", got, name, want)
		}
	}
}

// checkNode sees that a final file has no lease, and that what spares a walk agrees with one.
func checkNode(t *testing.T, s *State, n Node) {
	t.Helper()
	if n.Final() && s.leased(n.ID) {
		t.Fatalf("the final file %x has a lease", n.ID)
	}
	if size, ok := s.sizes.Get(n.ID); ok && !s.Within(n.ID, doomed) && size != recount(s, n).plus(Amount{Files: 1}, 1) {
		t.Fatalf("a snapshot is thought to have %+v, but holds %+v", size, recount(s, n))
	}
	if user := s.Owner(n).User; n.IsDir() && s.whollyOf(user, n.ID) {
		for _, child := range s.List(Actor{}, n, "") {
			if child.IsDir() && !s.whollyOf(user, child.ID) {
				t.Fatalf("%s is thought to be wholly its owner's", s.PathOf(n.ID))
			}
		}
	}
}
