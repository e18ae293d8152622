package namespace

import (
	"cmp"
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// errNoDraft means that a draft was committed or discarded.
var errNoDraft = fault.Errorf(fault.NotExist, "the unfinished file was discarded because its writer fell silent")

func hexName(id ID) string { return fmt.Sprintf("%016x", uint64(id)) }

func (s *State) createDraft(req *gfsv1.CreateDraftRequest) (ID, error) {
	at, err := s.target(req.GetPath())
	if err != nil {
		return 0, err
	}
	if err := at.checkFree(false, req.GetReplace()); err != nil {
		return 0, err
	}
	if req.GetReplication() > MaxReplication {
		return 0, errReplication
	}
	n := inode{modified: s.now, replication: uint8(req.GetReplication()), mode: s.modeIn(at.dir(), newFileMode)}
	groupFrom := at.dir()
	if at.exists() { // replacing a private file must not make it public
		n.mode, groupFrom = at.node.inode.mode, at.node.ID
	}
	n.mode, err = modeOf(req.Mode, n.mode)
	if err = cmp.Or(err, s.checkPut(at, 0, 0)); err != nil {
		return 0, err
	}
	n.owner = s.ownerIn(groupFrom)
	id := s.add(n)
	s.parked.Set(id, s.park(at.path(), at.dir()))
	s.attach(Drafts, hexName(id), id)
	return id, nil
}

// IsDraft reports whether id is a file that waits for its commit.
func (s *State) IsDraft(id ID) bool { return s.inode(id).parent == Drafts }

// HasDraft reports whether id is a draft that who may touch.
func (s *State) HasDraft(who Actor, id ID) bool { return s.IsDraft(id) && s.sees(who, Drafts, id) }

// DraftPath returns the path that a draft will get.
func (s *State) DraftPath(id ID) string {
	draft, _ := s.parked.Get(id)
	return draft.path
}

var errLeased = fault.Errorf(fault.Stale, "the file still has a lease")

func (s *State) commitDraft(req *gfsv1.CommitDraftRequest) error {
	at, err := s.draftPlace(req)
	if err != nil {
		return err
	}
	if s.leased(ID(req.GetId())) {
		return errLeased
	}
	if err := s.checkDraftSize(req); err != nil {
		return err
	}
	return s.nameDraft(ID(req.GetId()), at)
}

// draftPlace returns where a draft may go.
func (s *State) draftPlace(req *gfsv1.CommitDraftRequest) (place, error) {
	if !s.HasDraft(s.actor, ID(req.GetId())) {
		return place{}, errNoDraft
	}
	at, err := s.target(s.DraftPath(ID(req.GetId())))
	if err != nil {
		return place{}, err
	}
	return at, at.checkFree(false, req.GetReplace())
}

func (s *State) checkDraftSize(req *gfsv1.CommitDraftRequest) error {
	if size := s.measure(ID(req.GetId())).Bytes; size != req.GetSize() {
		return fault.Errorf(fault.Corrupt, "the cluster holds %d of the %d bytes that were written", size, req.GetSize())
	}
	return nil
}

func (s *State) nameDraft(id ID, at place) error {
	if err := s.checkPut(at, id, 0); err != nil {
		return err
	}
	s.detach(hexName(id), id)
	s.touch(s.put(at, id))
	return nil
}

func (s *State) discardDraft(id ID) {
	if s.HasDraft(s.actor, id) {
		s.purge(hexName(id), id)
	}
}
