package service

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// watchFor bounds how long a follower can miss that its file was purged.
const watchFor = 5 * time.Second

func (a *api) Watch(ctx context.Context, req *gfsv1.WatchRequest) (*gfsv1.WatchResponse, error) {
	// Before the first look, so that no grant falls between.
	granted, stop := a.leases.Watch(namespace.ID(req.GetFile()))
	defer stop()
	resp, err := a.tail(ctx, req)
	if err != nil || resp.GetSize() > req.GetPast() || resp.GetLease() != nil {
		return resp, err
	}
	select {
	case <-granted:
		return a.tail(ctx, req)
	case <-time.After(watchFor):
		return resp, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (a *api) tail(ctx context.Context, req *gfsv1.WatchRequest) (*gfsv1.WatchResponse, error) {
	file, size, err := a.sizedFile(ctx, req.GetFile(), namespace.Read)
	if err != nil {
		return nil, err
	}
	if file.Final() && size <= req.GetPast() {
		return nil, fault.Final
	}
	lease := a.leases.Last(file)
	if lease != nil {
		a.Guard.AllowRead(auth.Caller(ctx), lease.GetChunk())
	}
	return &gfsv1.WatchResponse{Size: size, Lease: lease}, nil
}
