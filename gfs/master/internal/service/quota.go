package service

import (
	"context"
	"path"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (a *api) SetQuota(ctx context.Context, req *gfsv1.SetQuotaRequest) (*gfsv1.SetQuotaResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_SetQuota{SetQuota: req}})
	if dir, absent := a.lookup(ctx, req.GetPath()); err == nil && absent == nil && req.GetMaxBytes() > 0 {
		// Leases from before know nothing of the limit. One that cannot be ended now cannot be written under either.
		_ = a.leases.SealCharged(ctx, dir.ID)
	}
	return new(gfsv1.SetQuotaResponse), err
}

// sealForQuota ends the leases of a tree that is about to move under a quota,
// which has to know the tree's size and never granted them.
func (a *api) sealForQuota(ctx context.Context, req *gfsv1.RenameRequest) error {
	var moving namespace.ID
	a.Store.Read(func(state *namespace.State) {
		from, fromErr := state.Lookup(actor(ctx), req.GetFrom())
		to, toErr := state.Lookup(actor(ctx), path.Dir(path.Clean(req.GetTo())))
		if fromErr != nil || toErr != nil {
			return
		}
		for dir, quota := range state.Quotas(to.ID) {
			if quota.Max.Bytes > 0 && !state.Within(from.ID, dir) {
				moving = from.ID
			}
		}
	})
	if moving == 0 {
		return nil
	}
	return retryable(a.leases.SealUnder(ctx, moving))
}

func (a *api) GetQuota(ctx context.Context, req *gfsv1.GetQuotaRequest) (*gfsv1.GetQuotaResponse, error) {
	state := a.Store.View()
	node, err := state.Lookup(actor(ctx), req.GetPath())
	if err != nil {
		return nil, err
	}
	resp := new(gfsv1.GetQuotaResponse)
	for dir, q := range state.Quotas(node.ID) {
		for handle, file := range state.OpenChunks() {
			if !state.Within(file, dir) {
				continue
			}
			logged, _ := state.Chunk(handle)
			if exact, err := a.exact(ctx, handle); err == nil {
				q.Used.Bytes += int64(exact.Length) - int64(logged.Length)
			}
		}
		resp.Quotas = append(resp.Quotas, &gfsv1.Quota{
			Path: state.PathOf(dir), MaxBytes: q.Max.Bytes, MaxFiles: q.Max.Files, Bytes: q.Used.Bytes, Files: q.Used.Files,
		})
	}
	return resp, nil
}
