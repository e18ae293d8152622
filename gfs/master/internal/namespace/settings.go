package namespace

import (
	"cmp"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

var errReplication = fault.Errorf(fault.Invalid, "replication may be at most %d", MaxReplication)

// owned resolves a path whose attributes the actor is about to change.
func (s *State) owned(path string) (place, error) {
	at, err := s.target(path)
	switch {
	case err == nil && !at.exists():
		err = fault.NotExist
	case err == nil && !s.owns(s.actor, at.node.inode):
		err = s.deny(s.actor, "change the attributes of", at.node.inode, at.path())
	}
	return at, err
}

func (s *State) setPolicy(req *gfsv1.SetPolicyRequest) error {
	at, err := s.owned(req.GetPath())
	switch {
	case err != nil:
		return err
	case req.GetRetention() < 0:
		return fault.Errorf(fault.Invalid, "a retention cannot be negative")
	case req.GetReplication() > MaxReplication:
		return errReplication
	}
	s.update(at.node.ID, func(n *inode) {
		if req.Replication != nil {
			n.replication = uint8(req.GetReplication())
		}
		if req.Retention != nil {
			extra := n.extra()
			extra.retention = time.Duration(req.GetRetention())
			n.rare = &extra
			s.indexRetention(at.node.ID, extra.retention)
		}
	})
	return nil
}

// modeOf returns the mode that a request gives, or else the fallback.
func modeOf(given *uint32, fallback uint16) (uint16, error) {
	switch {
	case given == nil:
		return fallback, nil
	case *given&^modeMask != 0:
		return 0, fault.Errorf(fault.Invalid, "a mode has only permission bits and the sticky bit, so it is at most %o", modeMask)
	}
	return uint16(*given), nil
}

func (s *State) setAttributes(req *gfsv1.SetAttributesRequest) error {
	at, err := s.owned(req.GetPath())
	if err != nil {
		return err
	}
	before := s.Owner(at.node)
	after := before
	if req.Owner != nil {
		after.User = req.GetOwner()
	}
	if req.Group != nil {
		after.Group = req.GetGroup()
	}
	mode, err := modeOf(req.Mode, at.node.inode.mode)
	switch err = cmp.Or(err, auth.CheckName(after.User), auth.CheckName(after.Group)); {
	case err != nil:
		return err
	case req.GetModified() < 0:
		return fault.Errorf(fault.Invalid, "a time cannot be before 1970")
	case s.actor.GetLimited() && after.User != before.User:
		return fault.Errorf(fault.Permission, "permission denied: only an admin can give a file away")
	case s.actor.GetLimited() && after.Group != before.Group && !slices.Contains(s.actor.GetGroups(), after.Group):
		return fault.Errorf(fault.Permission, "permission denied: %s is not in the group %s", s.actor.GetUser(), after.Group)
	}
	s.update(at.node.ID, func(n *inode) {
		n.mode, n.owner = mode, s.intern(after)
		if req.Modified != nil {
			n.modified = req.GetModified()
		}
	})
	if at.node.IsDir() {
		if after.User != before.User {
			s.markMixed(at.node.ID)
		}
		s.noteMixed(at.node.ID)
	}
	return nil
}
