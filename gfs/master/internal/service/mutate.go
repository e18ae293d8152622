package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Requests are logged as they come, and judged when they are applied.

func (a *api) Mkdir(ctx context.Context, req *gfsv1.MkdirRequest) (*gfsv1.MkdirResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Mkdir{Mkdir: req}})
	return new(gfsv1.MkdirResponse), err
}

func (a *api) Create(ctx context.Context, req *gfsv1.CreateRequest) (*gfsv1.CreateResponse, error) {
	id, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Create{Create: req}})
	return &gfsv1.CreateResponse{Id: uint64(id)}, err
}

func (a *api) Rename(ctx context.Context, req *gfsv1.RenameRequest) (*gfsv1.RenameResponse, error) {
	if err := a.sealForQuota(ctx, req); err != nil {
		return nil, err
	}
	if req.GetReplace() {
		defer a.displacing(ctx, req.GetTo())()
	}
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Rename{Rename: req}})
	return new(gfsv1.RenameResponse), err
}

func (a *api) Remove(ctx context.Context, req *gfsv1.RemoveRequest) (*gfsv1.RemoveResponse, error) {
	defer a.displacing(ctx, req.GetPath())()
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: req}})
	return new(gfsv1.RemoveResponse), err
}

// displacing returns a function that ends the leases of what is at path now, if
// that has since been deleted: its producers should learn of it at once. What
// this misses is ended in the background.
func (a *api) displacing(ctx context.Context, path string) (after func()) {
	before, absent := a.lookup(ctx, path)
	return func() {
		stays := false
		a.Store.Read(func(state *namespace.State) { stays = state.Within(before.ID, namespace.Root) })
		if absent == nil && !stays {
			_ = a.leases.SealUnder(ctx, before.ID)
		}
	}
}

func (a *api) Undelete(ctx context.Context, req *gfsv1.UndeleteRequest) (*gfsv1.UndeleteResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Undelete{Undelete: req}})
	return new(gfsv1.UndeleteResponse), err
}

func (a *api) SetPolicy(ctx context.Context, req *gfsv1.SetPolicyRequest) (*gfsv1.SetPolicyResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_SetPolicy{SetPolicy: req}})
	return new(gfsv1.SetPolicyResponse), err
}

func (a *api) SetAttributes(ctx context.Context, req *gfsv1.SetAttributesRequest) (*gfsv1.SetAttributesResponse, error) {
	if node, err := a.lookup(ctx, req.GetPath()); err == nil && req.Modified != nil && !node.IsDir() {
		_ = a.leases.SealUnder(ctx, node.ID) // or the end of an idle lease would undo it
	}
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_SetAttributes{SetAttributes: req}})
	return new(gfsv1.SetAttributesResponse), err
}

// sealAttempts bounds how often one request seals the same files.
const sealAttempts = 8

// commitSealed logs a command that needs every chunk under top to be sealed.
// It tries again if a lease that was already on its way slips in.
func (a *api) commitSealed(ctx context.Context, top namespace.ID, cmd *oplogv1.Command) (id namespace.ID, err error) {
	for range sealAttempts {
		if err = a.leases.SealUnder(ctx, top); err == nil {
			id, err = a.commit(ctx, cmd)
		}
		if fault.KindOf(err) != fault.Stale {
			return id, err
		}
	}
	return 0, fault.Errorf(fault.Unavailable, "%v", err)
}

func (a *api) lookup(ctx context.Context, path string) (node namespace.Node, err error) {
	a.Store.Read(func(state *namespace.State) { node, err = state.Lookup(actor(ctx), path) })
	if err != nil {
		return namespace.Node{}, err
	}
	return node, nil
}

func (a *api) Lease(ctx context.Context, req *gfsv1.LeaseRequest) (*gfsv1.LeaseResponse, error) {
	var err error
	a.Store.Read(func(state *namespace.State) { _, err = openFile(ctx, state, req.GetFile(), namespace.Write) })
	if err != nil {
		return nil, err
	}
	resp, err := a.leases.Lease(ctx, req)
	if err == nil {
		a.Guard.AllowWrite(auth.Caller(ctx), resp.GetChunk())
	}
	return resp, err
}
