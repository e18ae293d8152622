package service

import (
	"cmp"
	"context"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// maxUnanswered bounds one stream's mutations in the primary's queue.
const maxUnanswered = 512

func (s *service) Mutate(stream gfsv1.ChunkService_MutateServer) error {
	ops := make(chan *primary.Op, maxUnanswered)
	var received error // set before ops is closed
	go func() {
		defer close(ops)
		received = s.submitAll(stream, ops)
	}()
	for op := range ops {
		select {
		case <-op.Done:
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
		if op.Err != nil {
			return op.Err
		}
		if err := stream.Send(&gfsv1.MutateResponse{Offset: op.Offset, Full: op.Full, Overtaken: op.Overtaken, Refused: op.Refused}); err != nil {
			return err
		}
	}
	return ignoreEOF(received)
}

func (s *service) submitAll(stream gfsv1.ChunkService_MutateServer, ops chan<- *primary.Op) error {
	var lease *primary.Lease
	var chunk *gfsv1.ChunkRef
	for {
		req := new(gfsv1.MutateRequest)
		frame := rpc.Frame{Msg: req}
		err := stream.RecvMsg(&frame)
		if chunk = cmp.Or(chunk, req.GetChunk()); err == nil {
			err = s.checkWrite(stream.Context(), chunk) // each time: a stream can outlast its token
		}
		var noLease error
		if err == nil && lease == nil {
			lease, noLease = s.Leases.Get(chunk)
		}
		op := &primary.Op{
			Append: req.Offset == nil, Offset: req.GetOffset(), Extension: req.GetExtension(),
			PieceID: req.GetPiece(), Request: observe.Request(stream.Context()), ReportRefusal: req.GetReportRefusal(),
			Done: make(chan struct{}),
		}
		if err == nil && noLease == nil {
			op.Data, err = s.dataOf(stream.Context(), chunk, req, frame.Payload)
		}
		if frame.Payload.Free(); err != nil {
			return err
		}
		if noLease != nil {
			op.Refuse(noLease)
		} else {
			lease.Submit(op)
		}
		select {
		case ops <- op:
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}

func (s *service) dataOf(ctx context.Context, chunk *gfsv1.ChunkRef, req *gfsv1.MutateRequest, inline *rpc.Buffer) (*stage.Piece, error) {
	switch {
	case req.GetPiece() != 0:
		return s.take(req.GetPiece(), chunk)
	case inline.Len() == 0 || inline.Len() > checksum.BlockSize:
		return nil, fault.Errorf(fault.Invalid, "data inside a mutation must be from 1 to %d bytes; push more than that", checksum.BlockSize)
	case !checksum.Match(inline.Bytes(), req.GetSums()):
		return nil, errDamagedInTransit
	}
	piece, err := s.Staged.Inline(ctx, int64(inline.Len()))
	if err == nil {
		piece.Add(inline.Slice(0, inline.Len()), req.GetSums())
	}
	return piece, err
}

func (s *service) Apply(_ context.Context, req *gfsv1.ApplyRequest) (*gfsv1.ApplyResponse, error) {
	replica, err := s.replica(req.GetChunk())
	if err != nil {
		return nil, err
	}
	var writes []store.Write
	inline := req.GetData()
	for _, m := range req.GetMutations() {
		if m.GetPiece() != 0 {
			piece, err := s.take(m.GetPiece(), req.GetChunk())
			if err != nil {
				return nil, err
			}
			defer piece.Free()
			writes = piece.AppendWrites(writes, m.GetOffset())
			continue
		}
		if m.GetSize() < 0 || m.GetSize() > int64(len(inline)) || !checksum.Match(inline[:m.GetSize()], m.GetSums()) {
			return nil, errDamagedInTransit
		}
		writes, inline = append(writes, store.Write{Offset: m.GetOffset(), Data: inline[:m.GetSize()], Sums: m.GetSums()}), inline[m.GetSize():]
	}
	if err := replica.Apply(req.GetChunk().GetVersion(), req.GetSerial(), writes); err != nil {
		return nil, err
	}
	s.Leases.Receipts.Add(replica, req.GetChunk().GetVersion(), req.GetExtensions())
	return new(gfsv1.ApplyResponse), nil
}
