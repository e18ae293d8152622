package rules

import (
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Install is the terms on which a clone becomes a replica.
type Install struct {
	Handle, Version uint64
	// Logged is the version that makes a replica current, or zero if none is yet.
	Logged uint64
	// Whole forbids a clone that lacks a block.
	Whole bool
}

// InstallOf returns the terms of a master's request.
func InstallOf(req *gfsv1.CatchUpRequest) Install {
	return Install{req.GetChunk().GetHandle(), req.GetChunk().GetVersion(), req.GetLoggedVersion(), req.GetWhole()}
}

// Check says whether a clone may be installed. old is the replica that it would
// replace, or nil. That one is deleted first, so it must be of no more use.
func (in Install) Check(old *Replica, lacksBlock bool) error {
	switch {
	case old != nil && in.Logged != 0 && !old.Before(in.Logged):
		return fault.Errorf(fault.Exist, "the server has a current replica of chunk %x, which the master has yet to hear of", in.Handle)
	case old != nil && lacksBlock:
		return fault.Errorf(fault.Exist, "a copy of chunk %x lacks a block, which the stale replica that it would replace may have", in.Handle)
	case in.Whole && lacksBlock:
		return fault.Errorf(fault.Corrupt, "no live replica has a good copy of a block of chunk %x", in.Handle)
	case old == nil:
		return nil
	}
	return old.CheckAdvance(in.Version)
}
