package service

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const maxChain = 32

// Push is one link of a chain: each frame is passed on as soon as it is in, and
// the acknowledgements of the last server are passed back.
func (s *service) Push(up gfsv1.ChunkService_PushServer) error {
	first := rpc.Frame{Msg: new(gfsv1.PushRequest)}
	if err := up.RecvMsg(&first); err != nil {
		return ignoreEOF(err)
	}
	req := first.Msg.(*gfsv1.PushRequest)
	forward := req.GetForward()
	if err := s.checkChain(up.Context(), req); err != nil {
		first.Payload.Free()
		return err
	}
	ctx, cancel := context.WithCancelCause(up.Context())
	defer cancel(nil)
	owner, err := s.Staged.NewOwner(len(forward), cancel)
	if err != nil {
		first.Payload.Free()
		return err
	}
	link := &link{service: s, up: up, chunk: req.GetChunk(), owner: owner}
	if len(forward) == 0 {
		go func() { cancel(link.receive(first)) }() // only returning from here interrupts a receive
		<-ctx.Done()
		return ignoreEOF(context.Cause(ctx))
	}

	if link.down, err = gfsv1.NewChunkServiceClient(s.Pool.Data(forward[0])).Push(ctx); err != nil {
		first.Payload.Free()
		owner.Close()
		return err
	}
	go func() {
		if err := link.receive(first); !errors.Is(err, errDownstream) {
			cancel(err)
		}
	}()
	for {
		ack, err := link.down.Recv()
		if err == nil {
			err = up.Send(ack)
		}
		if err != nil {
			return ignoreEOF(cmp.Or(context.Cause(ctx), fault.Blame(forward[0], err)))
		}
	}
}

func (s *service) checkChain(ctx context.Context, first *gfsv1.PushRequest) error {
	if err := s.checkWrite(ctx, first.GetChunk()); err != nil {
		return err
	}
	if len(first.GetForward()) > maxChain {
		return fault.Errorf(fault.Invalid, "a chain may have at most %d servers", maxChain)
	}
	return auth.CheckChain(auth.Caller(ctx), first.GetChunk(), append([]string{s.Addr}, first.GetForward()...))
}

func leaseOf(chunk *gfsv1.ChunkRef) [2]uint64 {
	return [2]uint64{chunk.GetHandle(), chunk.GetVersion()}
}

// take returns a piece only to the lease whose whole chain it went along. Otherwise
// a writer could give each replica different data under one ID.
func (s *service) take(id uint64, chunk *gfsv1.ChunkRef) (*stage.Piece, error) {
	piece, err := s.Staged.Take(id)
	if err == nil && piece.Lease != leaseOf(chunk) {
		piece.Free()
		return nil, fault.Errorf(fault.Invalid, "the data was pushed for another lease")
	}
	return piece, err
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// errDownstream stands for a failure whose cause comes with the acknowledgements.
var errDownstream = errors.New("the next server failed")

type link struct {
	*service
	up    gfsv1.ChunkService_PushServer
	down  gfsv1.ChunkService_PushClient // nil at the end of the chain
	chunk *gfsv1.ChunkRef
	owner *stage.Owner

	piece    *stage.Piece // being received
	id       uint64
	expected int64
}

// receive stages frames until the stream ends, and then frees what was never used.
func (l *link) receive(frame rpc.Frame) error {
	defer func() {
		l.piece.Free()
		l.owner.Close()
	}()
	for {
		err := l.accept(frame.Msg.(*gfsv1.PushRequest), frame.Payload)
		if frame.Payload.Free(); err != nil {
			return err
		}
		frame = rpc.Frame{Msg: new(gfsv1.PushRequest)}
		if err := l.up.RecvMsg(&frame); err != nil {
			return err
		}
	}
}

func (l *link) accept(req *gfsv1.PushRequest, payload *rpc.Buffer) (err error) {
	if l.piece == nil {
		if err := l.checkWrite(l.up.Context(), l.chunk); err != nil {
			return err
		}
		if l.id, l.expected = req.GetPiece(), req.GetSize(); l.expected <= 0 || l.expected > l.Store.ChunkSize()/4 {
			return fault.Errorf(fault.Invalid, "a piece may be at most a quarter of a chunk")
		}
		if l.piece, err = l.owner.Begin(l.up.Context(), l.expected); err != nil {
			return err
		}
		l.piece.Lease = leaseOf(l.chunk)
	}
	if payload.Len() == 0 || l.piece.Size+int64(payload.Len()) > l.expected {
		return fault.Errorf(fault.Invalid, "a frame does not fit its piece")
	}
	// Each frame costs memory that no budget counts.
	if payload.Len() < checksum.BlockSize && l.piece.Size+int64(payload.Len()) < l.expected {
		return fault.Errorf(fault.Invalid, "only the last frame of a piece may be less than %d bytes", checksum.BlockSize)
	}
	if !checksum.Match(payload.Bytes(), req.GetSums()) {
		return fault.Blame(l.Addr, errDamagedInTransit)
	}
	l.piece.Add(payload.Slice(0, payload.Len()), req.GetSums())
	complete := l.piece.Size == l.expected
	if complete { // before it is passed on, so that it is here when it is acknowledged
		if err := l.owner.Put(l.id, l.piece); err != nil {
			return err
		}
		l.piece = nil
	}
	switch {
	case l.down != nil:
		req.Forward = req.GetForward()[min(1, len(req.GetForward())):]
		if err = l.down.SendMsg(&rpc.Frame{Msg: req, Payload: payload}); errors.Is(err, io.EOF) {
			err = errDownstream
		}
	case complete:
		err = l.up.Send(new(gfsv1.PushResponse))
	}
	return err
}
