package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Requests are logged as they come, and judged when they are applied.

func (a *api) Mkdir(_ context.Context, req *gfsv1.MkdirRequest) (*gfsv1.MkdirResponse, error) {
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Mkdir{Mkdir: req}})
	return new(gfsv1.MkdirResponse), err
}

func (a *api) Create(_ context.Context, req *gfsv1.CreateRequest) (*gfsv1.CreateResponse, error) {
	id, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Create{Create: req}})
	return &gfsv1.CreateResponse{Id: uint64(id)}, err
}

func (a *api) Rename(ctx context.Context, req *gfsv1.RenameRequest) (*gfsv1.RenameResponse, error) {
	if req.GetReplace() {
		defer a.displacing(ctx, req.GetTo())()
	}
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Rename{Rename: req}})
	return new(gfsv1.RenameResponse), err
}

func (a *api) Remove(ctx context.Context, req *gfsv1.RemoveRequest) (*gfsv1.RemoveResponse, error) {
	defer a.displacing(ctx, req.GetPath())()
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: req}})
	return new(gfsv1.RemoveResponse), err
}

// displacing returns a function that ends the leases of what is at path now, if
// that has since been deleted: its producers should learn of it at once. What
// this misses is ended in the background.
func (a *api) displacing(ctx context.Context, path string) (after func()) {
	before, absent := a.lookup(path)
	return func() {
		stays := false
		a.Store.Read(func(state *namespace.State) { stays = state.Within(before.ID, namespace.Root) })
		if absent == nil && !stays {
			_ = a.leases.SealUnder(ctx, before.ID)
		}
	}
}

func (a *api) Undelete(_ context.Context, req *gfsv1.UndeleteRequest) (*gfsv1.UndeleteResponse, error) {
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Undelete{Undelete: req}})
	return new(gfsv1.UndeleteResponse), err
}

func (a *api) SetPolicy(_ context.Context, req *gfsv1.SetPolicyRequest) (*gfsv1.SetPolicyResponse, error) {
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_SetPolicy{SetPolicy: req}})
	return new(gfsv1.SetPolicyResponse), err
}

func (a *api) Snapshot(ctx context.Context, req *gfsv1.SnapshotRequest) (*gfsv1.SnapshotResponse, error) {
	// If the source is absent the log says so, or repeats an earlier attempt's success.
	source, err := a.lookup(req.GetFrom())
	if err == nil {
		defer a.leases.Freeze(source.ID)()
	}
	_, err = a.commitSealed(ctx, source.ID, &oplogv1.Command{Op: &oplogv1.Command_Snapshot{Snapshot: req}})
	return new(gfsv1.SnapshotResponse), err
}

// commitSealed logs a command that needs every chunk under top to be sealed.
// It tries again if a lease that was already on its way slips in.
func (a *api) commitSealed(ctx context.Context, top namespace.ID, cmd *oplogv1.Command) (id namespace.ID, err error) {
	const attempts = 8
	for range attempts {
		if err = a.leases.SealUnder(ctx, top); err == nil {
			id, err = a.leader.Commit(cmd)
		}
		if fault.KindOf(err) != fault.Stale {
			return id, err
		}
	}
	return 0, fault.Errorf(fault.Unavailable, "%v", err)
}

func (a *api) lookup(path string) (node namespace.Node, err error) {
	a.Store.Read(func(state *namespace.State) { node, err = state.Lookup(path) })
	if err != nil {
		return namespace.Node{}, err
	}
	return node, nil
}

func (a *api) Lease(ctx context.Context, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	return a.leases.Lease(ctx, req)
}
