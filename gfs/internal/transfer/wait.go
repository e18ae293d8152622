package transfer

import (
	"context"
	"math"

	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Wait returns a length that the file has reached, once one is past the given size.
func (f *File) Wait(ctx context.Context, past int64) (int64, error) {
	// With a primary that only this client cannot reach, it paces the calls to the master.
	backoff := rpc.Backoff{Timeout: math.MaxInt64}
	for {
		if tail := f.tail.Load(); tail != nil {
			size, err := f.awaitPrimary(ctx, tail, past)
			if err != nil {
				err = backoff.Wait(ctx, err)
			} else if backoff.Progress(); size > past {
				return size, nil
			}
			if err != nil {
				return 0, err
			}
		}
		resp, err := f.Master.Watch(ctx, &gfsv1.WatchRequest{File: f.id, Past: past})
		if err != nil {
			return 0, err
		}
		last := f.tail.Swap(resp.GetLease())
		if last.GetChunk().GetVersion() != resp.GetLease().GetChunk().GetVersion() {
			backoff.Progress() // a lease that has ended is no failure
		}
		if resp.GetSize() > past {
			return resp.GetSize(), nil
		}
	}
}

// awaitPrimary returns the end of a lease's committed bytes in the file, or zero if it has none.
func (f *File) awaitPrimary(ctx context.Context, lease *gfsv1.LeaseResponse, past int64) (int64, error) {
	chunk, start := lease.GetChunk(), lease.GetIndex()*f.ChunkSize
	primary := gfsv1.NewChunkServiceClient(f.Pool.Control(chunk.GetReplicas()[0].GetAddress()))
	resp, err := primary.Await(ctx, &gfsv1.AwaitRequest{Chunk: f.ref(chunk), Past: max(past-start, 0)})
	if resp.GetLength() == 0 {
		return 0, err
	}
	// The cached location grows too, so that reading the new bytes needs no call
	// to the master. It keeps its age: only the master knows where the file ends.
	f.locationMu.Lock()
	defer f.locationMu.Unlock()
	at := f.locations[lease.GetIndex()]
	if at.chunk.GetHandle() == chunk.GetHandle() && at.chunk.GetVersion() == chunk.GetVersion() && at.chunk.GetLength() < resp.GetLength() {
		at.chunk = &gfsv1.Chunk{Handle: chunk.GetHandle(), Version: chunk.GetVersion(), Length: resp.GetLength(), Replicas: at.chunk.GetReplicas(), Token: at.chunk.GetToken()}
		at.fileSize = max(at.fileSize, start+resp.GetLength())
		f.locations[lease.GetIndex()] = at
	}
	return start + resp.GetLength(), nil
}
