package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (a *api) DiscardLost(ctx context.Context, req *gfsv1.DiscardLostRequest) (*gfsv1.DiscardLostResponse, error) {
	top, err := a.lookup(ctx, req.GetPath())
	if err != nil {
		return nil, err
	}
	var open []namespace.Handle
	a.Store.Read(func(state *namespace.State) { open = state.OpenUnder(top.ID) })
	resp := new(gfsv1.DiscardLostResponse)
	for _, handle := range open {
		bytes, err := a.leases.DiscardLost(ctx, handle)
		if err != nil {
			return nil, retryable(err)
		}
		if bytes > 0 {
			a.Logger.Warn("discarded the end of a chunk, which no replica had", "chunk", handle, "bytes", bytes)
			resp.Chunks++
			resp.Bytes += bytes
		}
	}
	return resp, nil
}
