package namespace

import (
	"iter"
	"path"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Amount is what a quota counts: logged bytes, once for each file that holds
// them, and files and directories.
type Amount struct{ Bytes, Files int64 }

func (a Amount) plus(b Amount, times int64) Amount {
	return Amount{a.Bytes + times*b.Bytes, a.Files + times*b.Files}
}

// Quota limits what lies below a directory. Used is kept equal to that at all times.
type Quota struct {
	Max  Amount // zero is no limit
	Used Amount
}

// Quotas yields those at and above dir, nearest first.
func (s *State) Quotas(dir ID) iter.Seq2[ID, Quota] {
	return func(yield func(ID, Quota) bool) {
		for id := dir; id != 0 && s.quotas.Len() > 0; id = s.inode(id).parent {
			if q, ok := s.quotas.Get(id); ok && !yield(id, q) {
				return
			}
		}
	}
}

func (s *State) nearestQuota(dir ID) ID {
	for id := range s.Quotas(dir) {
		return id
	}
	return 0
}

// measure adds up a tree, with its top.
func (s *State) measure(id ID) Amount {
	if size, ok := s.sizes.Get(id); ok {
		return size
	}
	total, n := Amount{Files: 1}, s.inode(id)
	if q, ok := s.quotas.Get(id); ok {
		return total.plus(q.Used, 1)
	}
	total.Bytes = s.loggedBytes(n)
	if n.isDir() {
		for e := range s.children(id, "") {
			total = total.plus(s.measure(e.child()), 1)
		}
	}
	return total
}

func (s *State) loggedBytes(n inode) (bytes int64) {
	for _, handle := range (Node{inode: n}).Handles() {
		chunk, _ := s.chunks.Get(handle)
		bytes += int64(chunk.Length)
	}
	return bytes
}

// forgetSizes notes a change at or under id.
func (s *State) forgetSizes(id ID) {
	for ; id != 0 && s.sizes.Len() > 0; id = s.inode(id).parent {
		s.sizes.Delete(id)
	}
}

func (s *State) charge(dir ID, amount Amount, times int64) {
	for id, q := range s.Quotas(dir) {
		if _, seen := s.charged[id]; s.charged != nil && !seen {
			s.charged[id] = q.Used
		}
		q.Used = q.Used.plus(amount, times)
		s.quotas.Set(id, q)
	}
}

// chargeTree walks the tree only if a quota needs it.
func (s *State) chargeTree(dir, id ID, times int64) {
	if s.nearestQuota(dir) != 0 {
		s.charge(dir, s.measure(id), times)
	}
}

// checkRoom says whether a tree, or with a zero ID one empty node, fits at a
// place. Quotas at and above counted already include the tree.
func (s *State) checkRoom(at place, tree, counted ID) error {
	if s.charged != nil {
		return nil
	}
	var growth *Amount
	for id, q := range s.Quotas(at.dir()) {
		if s.Within(counted, id) {
			break
		}
		if growth == nil {
			growth = new(s.measure(tree).plus(Amount{Files: int64(max(len(at.missing)-1, 0))}, 1))
			if at.exists() {
				*growth = growth.plus(s.measure(at.node.ID), -1)
			}
		}
		if err := s.checkGrowth(id, q.Used, q.Used.plus(*growth, 1)); err != nil {
			return err
		}
	}
	return nil
}

// checkGrowth says whether the quota at dir allows a change. What is over it may still shrink.
func (s *State) checkGrowth(dir ID, before, after Amount) error {
	q, _ := s.quotas.Get(dir)
	if q.Max.Files > 0 && after.Files > max(before.Files, q.Max.Files) {
		return fault.Errorf(fault.Quota, "%s would pass its quota of %d files and directories", s.PathOf(dir), q.Max.Files)
	}
	if q.Max.Bytes > 0 && after.Bytes > max(before.Bytes, q.Max.Bytes) {
		return s.ErrOverBytes(dir)
	}
	return nil
}

// ErrOverBytes is the error for data that a directory's quota has no room for.
func (s *State) ErrOverBytes(dir ID) error {
	q, _ := s.quotas.Get(dir)
	return fault.Errorf(fault.Quota, "%s would pass its quota of %v", s.PathOf(dir), bytesize.Size(q.Max.Bytes))
}

// PathOf returns a node's path. For a file it scans the directory, so that is for errors and reports.
func (s *State) PathOf(id ID) string {
	dir := s.inode(id).parent
	if id == Trash {
		return fspath.Trash
	}
	if e, ok := s.dirEntries.Get(id); ok {
		return fspath.Join(s.PathOf(dir), e.name())
	}
	for e := range s.children(dir, "") {
		if e.child() == id {
			return fspath.Join(s.PathOf(dir), e.name())
		}
	}
	return "/"
}

// Home returns the directory whose quotas a file's data counts against. A
// draft's is where it is bound for, and it also has the file that it will replace.
func (s *State) Home(file ID) (dir, replaces ID) {
	if !s.IsDraft(file) || s.quotas.Len() == 0 {
		return s.inode(file).parent, 0
	}
	bound := s.DraftPath(file)
	at, err := s.resolve(Actor{}, bound)
	if err == nil && at.exists() && !at.node.IsDir() {
		replaces = at.node.ID
	}
	for err != nil && bound != "/" { // a file has since got in the way
		bound = path.Dir(bound)
		at, err = s.resolve(Actor{}, bound)
	}
	return at.dir(), replaces
}

// Charged reports whether a file's data counts against a quota at dir.
func (s *State) Charged(file, dir ID) bool {
	home, _ := s.Home(file)
	return s.Within(home, dir)
}

// Room returns how many more bytes may be logged for a file under the quota at
// dir. Drafts count while they are written, though they are not yet in Used.
func (s *State) Room(file, dir ID) int64 {
	q, _ := s.quotas.Get(dir)
	room := q.Max.Bytes - q.Used.Bytes
	for e := range s.children(Drafts, "") {
		if s.Charged(e.child(), dir) {
			room -= s.measure(e.child()).Bytes
		}
	}
	if _, replaces := s.Home(file); replaces != 0 {
		room += s.measure(replaces).Bytes
	}
	return room
}

func (s *State) setQuota(req *gfsv1.SetQuotaRequest) error {
	at, err := s.owned(req.GetPath())
	switch {
	case err != nil:
		return err
	case !at.node.IsDir():
		return fault.NotDir
	case req.GetMaxBytes() < 0 || req.GetMaxFiles() < 0:
		return fault.Errorf(fault.Invalid, "a quota cannot be negative")
	}
	q, ok := s.quotas.Get(at.node.ID)
	if !ok {
		q.Used = s.measure(at.node.ID).plus(Amount{Files: 1}, -1)
	}
	if req.MaxBytes != nil {
		q.Max.Bytes = req.GetMaxBytes()
	}
	if req.MaxFiles != nil {
		q.Max.Files = req.GetMaxFiles()
	}
	if q.Max == (Amount{}) {
		s.quotas.Delete(at.node.ID)
	} else {
		s.quotas.Set(at.node.ID, q)
	}
	return nil
}
