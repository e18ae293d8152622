package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (a *api) FindDirs(ctx context.Context, req *gfsv1.FindDirsRequest) (*gfsv1.FindDirsResponse, error) {
	if err := namespace.CheckAttributeName(req.GetAttribute()); err != nil {
		return nil, err
	}
	resp, who := new(gfsv1.FindDirsResponse), actor(ctx)
	a.Store.Read(func(state *namespace.State) {
		visited, pathBytes := 0, 0
		for id := range state.DirsWithAttribute(req.GetAttribute(), namespace.ID(req.GetCursor())) {
			if dir, ok := state.Listed(who, id); ok {
				info := a.describe(state, state.PathOf(id), dir).info
				resp.Entries, pathBytes = append(resp.Entries, info), pathBytes+len(info.GetPath())
			}
			visited++
			if visited == listPage || pathBytes >= pagePathBytes {
				resp.Cursor = uint64(id)
				return
			}
		}
	})
	return resp, nil
}
