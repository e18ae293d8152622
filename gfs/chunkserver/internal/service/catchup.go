package service

import (
	"cmp"
	"context"

	"golang.org/x/time/rate"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/chunkio"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (s *service) CatchUp(ctx context.Context, req *gfsv1.CatchUpRequest) (*gfsv1.CatchUpResponse, error) {
	chunk := req.GetChunk()
	if err := s.checkCluster(chunk); err != nil {
		return nil, err
	}
	f, err := s.newFetcher(ctx, req)
	if err != nil {
		return nil, err
	}
	defer f.close()
	switch req.GetMode() {
	case gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE:
		return new(gfsv1.CatchUpResponse), s.Store.Stage(chunk.GetHandle(), f.target, f.block)
	case gfsv1.CatchUpMode_CATCH_UP_MODE_INSTALL:
		s.Leases.End(chunk.GetHandle(), chunk.GetVersion())
		if err := s.Store.Install(rules.InstallOf(req), f.target, f.block); err != nil {
			return nil, err
		}
	}
	replica, err := s.replica(chunk)
	if err != nil {
		return nil, err
	} else if req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_INSTALL {
		return &gfsv1.CatchUpResponse{Damaged: replica.Damaged()}, nil
	}
	var bad []uint32
	if req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_REPAIR {
		if bad, err = replica.Verify(func(int) error { return ctx.Err() }); err != nil {
			return nil, err
		}
	}
	err = replica.CatchUp(chunk.GetVersion(), f.target, bad, f.block)
	return &gfsv1.CatchUpResponse{Damaged: replica.Damaged()}, err
}

// fetcher gets blocks from whichever source has them.
type fetcher struct {
	ctx      context.Context
	pool     *rpc.Pool
	chunk    *gfsv1.ChunkRef // of any version: it is the sums that vouch for a block
	sources  []string
	target   store.Target
	changing bool // the reference is not fenced, so its blocks may differ from its sums
	limiter  *rate.Limiter
	down     map[int]error // sources that failed for other reasons than a bad block

	// The open stream, and the frame that it last gave.
	stream    *chunkio.Stream
	source    int
	next      int // the block that the frame's unread part starts with
	frame     *rpc.Buffer
	frameSums []uint32
	read      int // blocks of the frame
}

func (s *service) newFetcher(ctx context.Context, req *gfsv1.CatchUpRequest) (*fetcher, error) {
	if len(req.GetSources()) == 0 {
		return nil, fault.Errorf(fault.Invalid, "a catch-up needs a source")
	}
	reference := req.GetSources()[0]
	resp, err := gfsv1.NewReplicaServiceClient(s.Pool.Control(reference)).Checksums(ctx, &gfsv1.ChecksumsRequest{Chunk: req.GetChunk()})
	if err != nil {
		return nil, fault.Blame(reference, err)
	}
	at := resp.GetPosition()
	if at.GetLength() < 0 || at.GetLength() > s.Store.ChunkSize() || len(resp.GetSums()) != checksum.Count(at.GetLength()) {
		return nil, fault.Blame(reference, errDamagedInTransit)
	}
	f := &fetcher{
		ctx: ctx, pool: s.Pool, sources: req.GetSources(), down: map[int]error{},
		chunk:    &gfsv1.ChunkRef{ClusterId: s.Store.ClusterID, Handle: req.GetChunk().GetHandle()},
		target:   store.Target{Position: store.Position{Length: at.GetLength(), Lease: at.GetVersion(), Serial: at.GetSerial()}, Sums: resp.GetSums()},
		changing: req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE,
		limiter:  rate.NewLimiter(rate.Inf, 0),
	}
	if limit := req.GetBytesPerSecond(); limit > 0 {
		f.limiter = rate.NewLimiter(rate.Limit(limit), 4*checksum.BlockSize)
	}
	return f, nil
}

// block implements store.Source. It asks the reference first.
func (f *fetcher) block(i, runEnd int) ([]byte, uint32, error) {
	if err := f.limiter.WaitN(f.ctx, checksum.BlockSize); err != nil {
		return nil, 0, err
	}
	for source := range f.sources {
		if f.down[source] != nil {
			continue
		}
		data, sum, err := f.from(source, i, runEnd)
		if err == nil && (sum == f.target.Sums[i] || f.changing && source == 0) {
			return data, sum, nil
		}
		if f.close(); fault.KindOf(err) == fault.Unavailable || f.ctx.Err() != nil {
			f.down[source] = cmp.Or(err, f.ctx.Err())
		} else if source == 0 && fault.KindOf(err) != fault.Corrupt {
			f.down[source] = fault.Errorf(fault.Stale, "chunk %x changed while it was being copied", f.chunk.GetHandle())
		}
	}
	if err := f.down[0]; err != nil {
		return nil, 0, fault.Blame(f.sources[0], err)
	}
	return nil, 0, fault.Errorf(fault.Corrupt, "no live replica has a good copy of block %d of chunk %x", i, f.chunk.GetHandle())
}

func (f *fetcher) from(source, i, runEnd int) (_ []byte, _ uint32, err error) {
	if f.stream == nil || f.source != source || f.next != i || f.read == len(f.frameSums) && f.stream.Left() == 0 {
		f.close()
		if f.source = source; source > 0 {
			runEnd = i + 1 // it may be shorter than the reference
		}
		start, end := int64(i)*checksum.BlockSize, min(int64(runEnd)*checksum.BlockSize, f.target.Length)
		if f.stream, err = chunkio.Open(f.ctx, f.pool, f.sources[f.source], &gfsv1.ReadRequest{Chunk: f.chunk, Offset: start, Length: end - start}); err != nil {
			return nil, 0, err
		}
	}
	if f.read == len(f.frameSums) {
		f.frame.Free()
		f.read = 0
		if f.frame, f.frameSums, err = f.stream.Next(); err != nil {
			return nil, 0, err
		}
	}
	f.next, f.read = i+1, f.read+1
	return checksum.Block(f.frame.Bytes(), f.read-1), f.frameSums[f.read-1], nil
}

func (f *fetcher) close() {
	if f.stream != nil {
		f.stream.Close()
	}
	f.frame.Free()
	f.stream, f.frame, f.frameSums, f.read = nil, nil, nil, 0
}
