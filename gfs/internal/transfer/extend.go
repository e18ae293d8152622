package transfer

import (
	"context"
	"math/rand/v2"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Extend writes p at offset, if the file still ends there. Each piece is
// durable before the next is sent, so that a refusal leaves no hole.
func (f *File) Extend(ctx context.Context, p []byte, offset int64) (written int, err error) {
	defer f.writes.Add(1)
	if len(p) > 0 {
		if err := f.checkReached(ctx, offset); err != nil {
			return 0, err
		}
	}
	for written < len(p) {
		at := offset + int64(written)
		n := int(min(int64(len(p)-written), f.ChunkSize/4, f.ChunkSize-at%f.ChunkSize))
		if err := f.extendOnce(ctx, p[written:][:n], at); err != nil {
			return written, err
		}
		written += n
		f.reach(offset + int64(written))
	}
	return written, nil
}

// checkReached refuses an offset past the end. A primary cannot: the start of
// its empty chunk looks like the end, and even asking for that chunk would turn
// the rest of the last one into padding. A file never shrinks, so once is enough.
func (f *File) checkReached(ctx context.Context, offset int64) error {
	if offset <= f.reached.Load() {
		return nil
	}
	resp, err := f.Master.Stat(ctx, &gfsv1.StatRequest{Path: "/", Id: f.id})
	if size := resp.GetInfo().GetSize(); err == nil && size < offset {
		err = fault.Errorf(fault.Exist, "the file does not end at byte %d, but at %d", offset, size)
	}
	return err
}

func (f *File) extendOnce(ctx context.Context, piece []byte, offset int64) error {
	buffer := rpc.NewBuffer(len(piece))
	defer buffer.Free()
	copy(buffer.Bytes(), piece)
	data, retry := newPayload(buffer), f.newWriteRetry()
	at := place{offset: new(offset % f.ChunkSize), extension: rand.Uint64() | 1}
	for {
		p, err := f.acquireEnd(ctx, offset, int64(len(piece)), &retry)
		if err != nil {
			return err
		}
		overtaken := p == nil
		if !overtaken {
			m := p.submit(ctx, data, at)
			err = p.await(ctx, m)
			p.release()
			overtaken = err == nil && m.result.GetOvertaken()
		}
		switch {
		case err != nil:
			retry.failedVersion = p.chunk.GetVersion()
			if err := retry.after(ctx, err); err != nil {
				return err
			}
		case !overtaken:
			return nil
		case retry.failedVersion == 0:
			return fault.Errorf(fault.Exist, "the file does not end at byte %d; another client may be writing to it", offset)
		default:
			return fault.Errorf(fault.Exist, "the file no longer ends at byte %d; what follows is another client's, or %d bytes of this write whose answer was lost", offset, len(piece))
		}
	}
}

// acquireEnd returns a pipe to the chunk of offset, or nil if a later one has data:
// then the room in this one is padding, which readers have taken for zeros.
func (f *File) acquireEnd(ctx context.Context, offset, size int64, retry *writeRetry) (*pipe, error) {
	index := offset / f.ChunkSize
	p, err := f.acquire(ctx, &gfsv1.LeaseRequest{Append: true, Index: index, Need: size}, retry)
	if err != nil || p.index == index {
		return p, err
	}
	p.release()
	// The last chunk is empty if its first write failed, or is yet to come.
	now, err := f.Master.Locate(ctx, &gfsv1.LocateRequest{File: f.id, FirstIndex: p.index + 1})
	if err != nil || now.GetFileSize() > (index+1)*f.ChunkSize {
		return nil, err
	}
	return f.acquire(ctx, &gfsv1.LeaseRequest{Index: index, Need: offset%f.ChunkSize + size}, retry)
}
