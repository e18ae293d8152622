package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// EndLeases logs nothing but seals, so it takes no feature level.
func (a *api) EndLeases(ctx context.Context, req *gfsv1.EndLeasesRequest) (*gfsv1.EndLeasesResponse, error) {
	var err error
	a.Store.Read(func(state *namespace.State) { _, err = openFile(ctx, state, req.GetFile(), namespace.Write) })
	if err != nil {
		return nil, err
	}
	file := namespace.ID(req.GetFile())
	if req.GetVersion() != 0 {
		length, err := a.leases.EndLease(ctx, file, req.GetIndex(), req.GetVersion())
		return &gfsv1.EndLeasesResponse{Size: req.GetIndex()*a.Store.Settings().ChunkSize + length}, retryable(err)
	}
	if err := a.leases.SealUnder(ctx, file); err != nil {
		return nil, retryable(err)
	}
	_, size, err := a.sizedFile(ctx, req.GetFile(), namespace.Write)
	return &gfsv1.EndLeasesResponse{Size: size}, err
}
