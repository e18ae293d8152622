package service

import (
	"cmp"
	"context"
	"strings"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// listPage bounds a reply, and the time for which it holds writes up.
const listPage = 1024

// pagePathBytes keeps a reply within one message, since moves can make paths longer than any request may name.
const pagePathBytes = 4 << 20

func (a *api) List(ctx context.Context, req *gfsv1.ListRequest) (*gfsv1.ListResponse, error) {
	path, err := fspath.Clean(req.GetPath())
	if err != nil {
		return nil, err
	}
	resp := new(gfsv1.ListResponse)
	var page []description
	a.Store.Read(func(state *namespace.State) {
		var dir namespace.Node
		who := actor(ctx)
		if dir, err = state.Lookup(who, path); err == nil && !dir.IsDir() {
			err = fault.NotDir
		} else if err == nil {
			err = state.Check(who, dir, dir.ToRead(), "it")
		}
		if err != nil {
			return
		}
		for name, node := range state.List(who, dir, req.GetAfter()) {
			if resp.More = len(page) == listPage; resp.More {
				break
			}
			page = append(page, a.describe(state, fspath.Join(path, name), node))
		}
	})
	resp.Entries = a.completeSizes(ctx, page)
	return resp, err
}

func (a *api) ListTrash(ctx context.Context, req *gfsv1.ListTrashRequest) (*gfsv1.ListTrashResponse, error) {
	resp := new(gfsv1.ListTrashResponse)
	var page []description
	a.Store.Read(func(state *namespace.State) {
		for item := range state.TrashItems(actor(ctx), namespace.ID(req.GetAfter())) {
			if resp.More = len(page) == listPage; resp.More {
				break
			}
			d := a.describe(state, item.Path, item.Node)
			page = append(page, d)
			resp.Items = append(resp.Items, &gfsv1.TrashItem{Info: d.info, OriginalPath: item.OriginalPath, Deleted: item.Deleted, Expires: item.Expires})
		}
	})
	a.completeSizes(ctx, page)
	return resp, nil
}

func (a *api) Find(ctx context.Context, req *gfsv1.FindRequest) (*gfsv1.FindResponse, error) {
	q, err := parseQuery(req)
	if err != nil {
		return nil, err
	}
	resp := new(gfsv1.FindResponse)
	var page []description
	a.Store.Read(func(state *namespace.State) {
		var top namespace.Node
		who := actor(ctx)
		if top, err = state.Lookup(who, q.root); err != nil {
			return
		}
		visited, pathBytes := 0, 0
		visit := func(names []string, node namespace.Node) namespace.Step {
			candidate, step := q.judge(names)
			// As in a shell, a glob passes over what it may not list. A walk must be whole.
			if node.IsDir() && step == namespace.Enter && (q.glob == "" || len(names) == 0) {
				if err = state.Check(who, node, node.ToRead(), pathOf(q.root, names)); err != nil {
					return namespace.Stop
				}
			}
			if candidate {
				path := pathOf(q.root, names)
				page, pathBytes = append(page, a.describe(state, path, node)), pathBytes+len(path)
			}
			if visited++; visited >= 8*listPage || len(page) == listPage || pathBytes >= pagePathBytes {
				resp.Cursor = "/" + strings.Join(names, "/")
				return namespace.Stop
			}
			return step
		}
		if after := req.GetCursor(); after == "" {
			state.Walk(who, top, visit)
		} else {
			state.Resume(who, top, strings.Split(strings.TrimPrefix(after, "/"), "/"), visit)
		}
	})
	if kind := fault.KindOf(err); q.glob != "" && req.GetCursor() == "" && (kind == fault.NotExist || kind == fault.NotDir) {
		return resp, nil // nothing matches; on a later page, something may have
	}
	resp.Entries = a.completeSizes(ctx, q.filter(page))
	return resp, err
}

func pathOf(root string, names []string) string {
	if len(names) == 0 {
		return root
	}
	return fspath.Join(root, strings.Join(names, "/"))
}

func (a *api) Usage(ctx context.Context, req *gfsv1.UsageRequest) (*gfsv1.UsageResponse, error) {
	state, view := a.Store.View(), a.Registry.View()
	who := actor(ctx)
	root, err := fspath.Clean(req.GetPath())
	if err != nil {
		return nil, err
	}
	top, err := state.Lookup(who, root)
	if err != nil {
		return nil, err
	}
	resp := new(gfsv1.UsageResponse)
	shared := map[namespace.Handle]bool{}
	state.Walk(who, top, func(names []string, node namespace.Node) namespace.Step {
		if node.IsDir() {
			resp.Dirs++
			if closed := state.Check(who, node, node.ToRead(), pathOf(root, names)); closed != nil {
				if !req.GetSkipClosed() || len(names) == 0 {
					err = closed
					return namespace.Stop
				}
				resp.ClosedDirs++
				return namespace.Skip
			}
			return namespace.Enter
		}
		var size int64
		for index, handle := range node.Handles() {
			chunk, _ := state.Chunk(handle)
			if chunk.Open {
				if exact, err := a.exact(ctx, handle); err == nil {
					chunk = exact.Chunk
				}
			}
			if chunk.Length > 0 {
				size = index*state.Settings().ChunkSize + int64(chunk.Length)
			}
			if !shared[handle] {
				resp.StoredBytes += int64(chunk.Length) * int64(len(view.Holders(nil, handle)))
			}
			if chunk.Refs > 1 {
				shared[handle] = true
			}
		}
		resp.Files++
		resp.Bytes += size
		return namespace.Enter
	})
	return resp, cmp.Or(err, ctx.Err())
}
