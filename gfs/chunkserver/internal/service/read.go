package service

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (s *service) Read(req *gfsv1.ReadRequest, stream gfsv1.ChunkService_ReadServer) error {
	if err := s.checkRead(stream.Context(), req.GetChunk()); err != nil {
		return err
	}
	replica, err := s.replica(req.GetChunk())
	if err != nil {
		return err
	}
	offset, end := req.GetOffset(), req.GetOffset()+req.GetLength()
	if offset < 0 || end < offset {
		return fault.Errorf(fault.Invalid, "a read lies outside its chunk")
	}
	if end > replica.Header().Length {
		return fault.Errorf(fault.Stale, "the replica of chunk %x ends before byte %d", req.GetChunk().GetHandle(), end)
	}
	done := sync.OnceFunc(func() { s.reads.Add(-1) })
	defer done()
	if s.reads.Add(1) > 1 && req.GetIfIdle() {
		done()
		return stream.Send(&gfsv1.ReadResponse{Busy: true})
	}
	frameBlocks, release, err := s.frames.reserve(stream.Context(), checksum.Count(end)-int(offset/checksum.BlockSize))
	if err != nil {
		return err
	}
	defer release()
	// A loan is of whole blocks above block 0, which may lie in two places. What comes before them is sent first.
	lends := s.mayLend(stream.Context(), req)
	for offset < end {
		if lends && offset > 0 && offset%checksum.BlockSize == 0 {
			lends = false
			if resp := s.lend(replica, offset, end); resp != nil {
				done() // the rest costs this server next to nothing
				offset += int64(len(resp.Sums)) * checksum.BlockSize
				if err := stream.Send(resp); err != nil {
					return err
				}
				continue
			}
		}
		blocks := frameBlocks
		if lends {
			blocks = 1
		}
		frame, err := readFrame(replica, offset, end, blocks)
		if err != nil {
			return err
		}
		if offset += int64(frame.Payload.Len()); offset == end {
			done() // or this read could turn the same client's next one away
		}
		err = stream.SendMsg(frame)
		if frame.Payload.Free(); err != nil {
			return err
		}
	}
	return nil
}

// awaitFor bounds a follower's wait at a primary that does not know it was deposed.
const awaitFor = 3 * time.Second

func (s *service) Await(ctx context.Context, req *gfsv1.AwaitRequest) (*gfsv1.AwaitResponse, error) {
	if err := s.checkRead(ctx, req.GetChunk()); err != nil {
		return nil, err
	}
	lease, err := s.Leases.Get(req.GetChunk())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, awaitFor)
	defer cancel()
	length, err := lease.Await(ctx, req.GetPast())
	return &gfsv1.AwaitResponse{Length: length}, err
}

// readFrame returns the start of [offset, end). Whole blocks go out under their
// stored sums; a part of one is verified whole, and then summed again.
func readFrame(replica *store.Replica, offset, end int64, maxBlocks int) (*rpc.Frame, error) {
	first, skip := int(offset/checksum.BlockSize), int(offset%checksum.BlockSize)
	blocks := min(checksum.Count(end)-first, maxBlocks)
	if skip > 0 {
		blocks = 1 // so that the frames after it are aligned
	}
	buffer := rpc.NewBuffer(blocks * checksum.BlockSize)
	defer buffer.Free()
	n, sums, err := replica.ReadBlocks(buffer.Bytes(), first)
	if err != nil {
		return nil, err
	}
	payload := buffer.Slice(skip, skip+int(min(int64(n-skip), end-offset)))
	if last := len(sums) - 1; payload.Len() < n {
		sums = append(slices.Clip(sums[:last]), checksum.Of(checksum.Block(payload.Bytes(), last)))
	}
	return &rpc.Frame{Msg: &gfsv1.ReadResponse{Sums: sums}, Payload: payload}, nil
}
