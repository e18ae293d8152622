package namespace

import (
	"cmp"
	"iter"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// sweepBudget bounds the inodes and chunks that one Sweep frees, and so how
// long it holds up other requests.
const sweepBudget = 4096

// parked is what a draft or a trash item keeps of its place in the tree.
type parked struct {
	path        string
	by          string // the user who deleted it, or is writing it
	since       int64
	replication uint8         // inherited there; zero is the cluster's
	retention   time.Duration // likewise
	longest     time.Duration // of the retentions that are set inside it
}

func (s *State) park(path string, dir ID) parked {
	p := parked{path: path, by: s.actor.name(), since: s.now}
	for dir != 0 {
		n := s.inode(dir)
		p.replication = cmp.Or(p.replication, n.replication)
		p.retention = cmp.Or(p.retention, n.extra().retention)
		dir = n.parent
	}
	return p
}

func (s *State) expires(id ID, p parked) int64 {
	retention := max(cmp.Or(s.inode(id).extra().retention, p.retention, s.settings.Retention), p.longest)
	return p.since + min(int64(retention), math.MaxInt64-p.since)
}

func (s *State) expiryKey(id ID, p parked) string { return packID(s.expires(id, p)) + packID(id) }

func (s *State) indexTrash() {
	s.expiry.Clear()
	for id, p := range s.parked.All() {
		if !s.IsDraft(id) {
			s.expiry.Insert(s.expiryKey(id, p))
		}
	}
}

func (s *State) indexRetention(id ID, retention time.Duration) {
	if retention > 0 {
		s.retained.Set(id, retention)
	} else {
		s.retained.Delete(id)
	}
}

// trashName is unique, and starts with as much of the old name as fits.
func trashName(id ID, p parked) string {
	name, suffix := path.Base(p.path), "."+hexName(id)
	return strings.ToValidUTF8(name[:min(len(name), fspath.MaxNameBytes-len(suffix))], "") + suffix
}

func (s *State) trash(at place) {
	id, p := at.node.ID, s.park(at.path(), at.node.inode.parent)
	if at.node.IsDir() {
		for inner, retention := range s.retained.All() {
			if retention > p.longest && s.Within(inner, id) {
				p.longest = retention
			}
		}
	}
	s.detach(at.name(), id)
	s.parked.Set(id, p)
	s.expiry.Insert(s.expiryKey(id, p))
	s.attach(Trash, trashName(id, p), id)
}

// purge makes a tree unreachable at once, whatever its size. Sweep frees it.
func (s *State) purge(name string, id ID) {
	s.detach(name, id)
	s.attach(doomed, hexName(id), id)
}

func (s *State) remove(req *gfsv1.RemoveRequest) error {
	at, err := s.source(req.GetPath())
	if err != nil {
		return err
	}
	if err := s.checkDisplace(at); err != nil {
		return err
	}
	if !req.GetRecursive() {
		for range s.List(s.actor, at.node, "") {
			return fault.NotEmpty
		}
	}
	switch {
	case at.node.ID == Trash:
		for _, e := range slices.Collect(s.children(Trash, "")) {
			if s.sees(s.actor, Trash, e.child()) {
				s.purge(e.name(), e.child())
			}
		}
	case req.GetPurge() || at.node.Tree == Trash:
		s.purge(at.name(), at.node.ID)
	default:
		s.trash(at)
	}
	return nil
}

// TrashItem is something that was deleted. Times are Unix nanoseconds.
type TrashItem struct {
	Node
	Path, OriginalPath string
	Deleted, Expires   int64
}

// TrashItems yields the items that who can see and whose IDs are above after.
func (s *State) TrashItems(who Actor, after ID) iter.Seq[TrashItem] {
	return func(yield func(TrashItem) bool) {
		top := s.Top(Trash)
		for id, p := range s.parked.From(after + 1) {
			if !s.IsDraft(id) && s.sees(who, Trash, id) && !yield(TrashItem{s.child(top, id), fspath.Join(fspath.Trash, trashName(id, p)), p.path, p.since, s.expires(id, p)}) {
				return
			}
		}
	}
}

func (s *State) undelete(req *gfsv1.UndeleteRequest) error {
	wanted, err := fspath.Clean(req.GetPath())
	if err != nil {
		return err
	}
	from, original := s.findDeleted(wanted)
	if original == "" {
		return fault.Errorf(fault.NotExist, "it is not in the trash")
	}
	to, err := s.target(original)
	if err != nil {
		return err
	}
	if to.exists() {
		return fault.Errorf(fault.Exist, "%s exists; move it away, or move %s elsewhere", original, from.path())
	}
	return s.move(from, to)
}

// findDeleted returns what was last deleted from a path, alone or with a
// directory above it. The path may also be one in the trash.
func (s *State) findDeleted(wanted string) (found place, original string) {
	var latest int64
	for id, p := range s.parked.All() {
		rest, ok := fspath.Below(p.path, wanted)
		if !ok && strings.HasPrefix(wanted, fspath.Trash) {
			rest, ok = fspath.Below(fspath.Join(fspath.Trash, trashName(id, p)), wanted)
		}
		if !ok || p.since < latest || s.IsDraft(id) {
			continue
		}
		if at, err := s.source(path.Join(fspath.Trash, trashName(id, p), rest)); err == nil {
			found, original, latest = at, path.Join(p.path, rest), p.since
		}
	}
	return found, original
}

func (s *State) firstExpired(now int64) (ID, bool) {
	key, ok := s.expiry.Min()
	if !ok || int64(unpackID(key)) > now {
		return 0, false
	}
	return ID(unpackID(key[8:])), true
}

// NeedsSweep reports whether a Sweep at the given time would free anything.
func (s *State) NeedsSweep(now int64) bool {
	if s.pin.active() {
		return s.pin.stalled(now)
	}
	_, expired := s.firstExpired(now)
	_, purged := s.firstChild(doomed, "")
	return expired || purged
}

// MaxSweeps returns about how many Sweeps it would take to free all that there is.
func (s *State) MaxSweeps() int { return 1 + (s.inodes.Len()+s.chunks.Len())/sweepBudget }

func (s *State) sweep() {
	if s.pin.active() && !s.pin.stalled(s.now) {
		return
	}
	s.unpin()
	for range sweepBudget {
		id, ok := s.firstExpired(s.now)
		if !ok {
			break
		}
		p, _ := s.parked.Get(id)
		s.purge(trashName(id, p), id)
	}
	s.reap(doomed, sweepBudget)
}

// reap frees what lies under dir, leaves first, and returns the unspent budget.
func (s *State) reap(dir ID, budget int64) int64 {
	for budget > 0 {
		e, ok := s.firstChild(dir, "")
		if !ok {
			break
		}
		n := s.inode(e.child())
		if n.isDir() {
			if budget = s.reap(e.child(), budget); budget <= 0 {
				break
			}
		} else {
			s.files--
		}
		for _, handle := range (Node{inode: n}).Handles() {
			s.addRef(handle, -1)
		}
		s.forgetAttributes(e.child(), n)
		s.entries.Delete(e)
		s.inodes.Delete(e.child())
		s.retained.Delete(e.child())
		s.dirEntries.Delete(e.child())
		s.heights.Delete(e.child())
		s.mixed.Delete(e.child())
		s.sizes.Delete(e.child())
		s.quotas.Delete(e.child())
		budget -= 1 + n.chunkCount()
	}
	return budget
}
