package service

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const locatePage = 128

// description is a FileInfo whose size and time may still depend on open chunks.
// Their primaries are asked after the state's lock is released.
type description struct {
	info    *gfsv1.FileInfo
	tail    []placedChunk      // the open chunks in which the file may end, last first
	sealed  int64              // the size if they are all empty
	undated []namespace.Handle // the open chunks that have yet to be asked about
}

type placedChunk struct {
	index  int64
	handle namespace.Handle
}

// describe sizes a file by its last chunk that holds anything.
func (a *api) describe(state *namespace.State, path string, node namespace.Node) description {
	owner := state.Owner(node)
	d := description{info: &gfsv1.FileInfo{
		Id: uint64(node.ID), Path: path, IsDir: node.IsDir(), Modified: node.Modified(),
		Replication: uint32(node.Goal), CreationId: uint64(node.Origin()), Retention: int64(node.Retention),
		Owner: owner.User, Group: owner.Group, Mode: node.Mode(), Final: node.Final(), Attributes: node.Attributes(),
	}}
	for index := node.ChunkCount() - 1; index >= 0 && d.sealed == 0; index-- {
		chunk, _ := state.Chunk(node.Handle(index))
		size := sizeThrough(state.Settings().ChunkSize, index, chunk)
		d.info.Size = max(d.info.GetSize(), size)
		if chunk.Open {
			d.tail = append(d.tail, placedChunk{index, node.Handle(index)})
		} else {
			d.sealed = size
		}
	}
	d.undated = slices.Collect(state.OpenOf(node))
	return d
}

// sizeThrough returns the size of a file that ends in the chunk at index, or zero if that is empty.
func sizeThrough(chunkSize, index int64, chunk namespace.Chunk) int64 {
	if chunk.Length == 0 {
		return 0
	}
	return index*chunkSize + int64(chunk.Length)
}

var errChanged = fault.Errorf(fault.Unavailable, "the file changed while it was being looked at")

// extent returns the exact length that a chunk has in a file.
func (a *api) extent(ctx context.Context, file namespace.ID, chunk placedChunk) (protocol.Extent, error) {
	extent, err := a.exact(ctx, chunk.handle)
	a.Store.Read(func(state *namespace.State) {
		if err == nil && !state.Holds(file, chunk.index, chunk.handle) {
			err = errChanged
		}
	})
	return extent, retryable(err)
}

func (a *api) completeSize(ctx context.Context, d *description) error {
	size := d.sealed
	for _, open := range d.tail {
		chunk, err := a.extent(ctx, namespace.ID(d.info.GetId()), open)
		if err != nil {
			return err
		}
		d.info.Modified = max(d.info.GetModified(), chunk.Written)
		d.undated = slices.DeleteFunc(d.undated, func(h namespace.Handle) bool { return h == open.handle })
		if chunk.Length > 0 {
			size = sizeThrough(a.Store.Settings().ChunkSize, open.index, chunk.Chunk)
			break
		}
	}
	d.info.Size = size
	return nil
}

// complete makes the size exact, and the time no earlier than any acknowledged write.
func (a *api) complete(ctx context.Context, d description) error {
	if len(d.undated) == 0 {
		return nil
	}
	if err := a.completeSize(ctx, &d); err != nil {
		return err
	}
	for _, handle := range d.undated {
		chunk, err := a.exact(ctx, handle)
		if err != nil {
			chunk.Written = time.Now().UnixNano() // the rest of the file can still be read
		}
		d.info.Modified = max(d.info.GetModified(), chunk.Written)
	}
	// A chunk that was sealed meanwhile has left its time in the log.
	a.Store.Read(func(state *namespace.State) {
		if node, err := state.Node(namespace.Actor{}, namespace.ID(d.info.GetId())); err == nil {
			d.info.Modified = max(d.info.GetModified(), node.Modified())
		}
	})
	return nil
}

// retryable makes a lost race one that every caller retries.
func retryable(err error) error {
	if fault.KindOf(err) == fault.Stale {
		return fault.Errorf(fault.Unavailable, "%v", err)
	}
	return err
}

// completeSizes is for listings, which one unreachable chunk must not spoil:
// that file shows its logged size.
func (a *api) completeSizes(ctx context.Context, descriptions []description) []*gfsv1.FileInfo {
	infos := make([]*gfsv1.FileInfo, len(descriptions))
	var group errgroup.Group
	group.SetLimit(32)
	for i, d := range descriptions {
		if infos[i] = d.info; len(d.undated) > 0 {
			group.Go(func() error { return a.complete(ctx, d) })
		}
	}
	_ = group.Wait()
	return infos
}

func (a *api) GetCluster(ctx context.Context, _ *gfsv1.GetClusterRequest) (*gfsv1.GetClusterResponse, error) {
	resp := &gfsv1.GetClusterResponse{Caller: auth.Caller(ctx).Identity}
	a.Store.Read(func(state *namespace.State) {
		settings := state.Settings()
		resp.ClusterId, resp.ChunkSize, resp.FeatureLevel = settings.ClusterID, settings.ChunkSize, uint32(state.Level())
	})
	return resp, nil
}

func (a *api) Stat(ctx context.Context, req *gfsv1.StatRequest) (*gfsv1.StatResponse, error) {
	path, err := fspath.Clean(req.GetPath())
	if err != nil {
		return nil, err
	}
	var d description
	a.Store.Read(func(state *namespace.State) {
		var node namespace.Node
		if req.GetId() != 0 {
			node, err = state.Node(actor(ctx), namespace.ID(req.GetId()))
		} else {
			node, err = state.Lookup(actor(ctx), path)
		}
		if err == nil {
			d = a.describe(state, path, node)
		}
	})
	if err != nil {
		return nil, err
	}
	return &gfsv1.StatResponse{Info: d.info}, a.complete(ctx, d)
}

// sizedFile returns a file to which the caller has the wanted access, and its exact size.
func (a *api) sizedFile(ctx context.Context, id uint64, wanted namespace.Access) (file namespace.Node, size int64, err error) {
	var d description
	a.Store.Read(func(state *namespace.State) {
		if file, err = openFile(ctx, state, id, wanted); err == nil {
			d = a.describe(state, "", file)
		}
	})
	if err == nil {
		err = a.completeSize(ctx, &d)
	}
	return file, d.info.GetSize(), err
}

func (a *api) Locate(ctx context.Context, req *gfsv1.LocateRequest) (*gfsv1.LocateResponse, error) {
	if req.GetFirstIndex() < 0 {
		return nil, fault.Errorf(fault.Invalid, "a chunk index cannot be negative")
	}
	// The size is taken first: the lengths then cover at least that much, and no
	// byte within it can be mistaken for padding.
	file, size, err := a.sizedFile(ctx, req.GetFile(), namespace.Read)
	if err != nil {
		return nil, err
	}
	resp := &gfsv1.LocateResponse{FileSize: size}
	chunkSize := a.Store.Settings().ChunkSize
	for index := req.GetFirstIndex(); index < file.ChunkCount() && len(resp.Chunks) < locatePage; index++ {
		chunk, err := a.locate(ctx, file, index, size-index*chunkSize)
		if err != nil && len(resp.Chunks) == 0 {
			return nil, err
		} else if err != nil {
			break // the caller may never need this one
		}
		resp.Chunks = append(resp.Chunks, chunk)
	}
	return resp, nil
}

// locate is told how many bytes the file has from the chunk's start on.
func (a *api) locate(ctx context.Context, file namespace.Node, index, rest int64) (*gfsv1.Chunk, error) {
	handle := file.Handle(index)
	if handle == 0 {
		return new(gfsv1.Chunk), nil
	}
	chunk, err := a.extent(ctx, file.ID, placedChunk{index, handle})
	if err != nil {
		return nil, err
	}
	located := &gfsv1.Chunk{Handle: uint64(handle), Version: chunk.Version, Length: int64(chunk.Length)}
	// A reader takes what lies past a chunk's length for zeros, so a length that may be short will not do.
	if chunkSize := a.Store.Settings().ChunkSize; chunk.AtLeast && located.GetLength() < min(rest, chunkSize) {
		if rest > chunkSize {
			return nil, fault.Errorf(fault.Unavailable, "only the leader or the primary can tell the length of chunk %x", handle)
		}
		located.Length = rest // the file ends here, as the primary said a moment ago
	}
	a.Guard.AllowRead(auth.Caller(ctx), located)
	// A damaged replica is listed too: its other blocks are good.
	for _, holder := range a.Registry.Holders(handle) {
		located.Replicas = append(located.Replicas, holder.Location())
	}
	return located, nil
}
