// Package chunkio reads verified bytes from one replica, for clients and for
// chunkservers that copy from each other.
package chunkio

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// stallTimeout catches a server whose disk hangs while its process answers.
const stallTimeout = 10 * time.Second

// ErrBusy means that a server declined a request with IfIdle.
var ErrBusy = errors.New("the chunkserver is busy with other reads")

// Stream is a range of a replica on its way. The server sends ahead as far as
// flow control lets it.
type Stream struct {
	stream gfsv1.ChunkService_ReadClient
	ctx    context.Context // ends with Close
	cancel context.CancelFunc
	stall  *time.Timer // runs only inside Next
	addr   string
	left   int64

	takesLoan bool
	borrowed  *borrowed // nil unless the next bytes are read from a lent file
}

// Open asks the server at addr for a range of a chunk.
func Open(ctx context.Context, pool *rpc.Pool, addr string, req *gfsv1.ReadRequest) (*Stream, error) {
	ctx, cancel := context.WithCancel(ctx)
	stream, err := gfsv1.NewChunkServiceClient(pool.Data(addr)).Read(ctx, req)
	if errors.Is(err, io.EOF) {
		err = fault.Errorf(fault.Unavailable, "%s closed the connection", addr)
	}
	if err != nil {
		cancel()
		return nil, err
	}
	stall := time.AfterFunc(stallTimeout, cancel)
	stall.Stop()
	return &Stream{stream: stream, ctx: ctx, cancel: cancel, stall: stall, addr: addr, left: req.GetLength(), takesLoan: req.GetTakesLoan()}, nil
}

// Left returns how many bytes are still to come.
func (s *Stream) Left() int64 { return s.left }

// Next returns the next bytes, which the caller frees, and their checksums. If
// the range starts on a block boundary, so does every frame.
func (s *Stream) Next() (*rpc.Buffer, []uint32, error) {
	if s.borrowed != nil && time.Now().After(s.borrowed.expires) {
		return nil, nil, ErrLoanOver
	} else if s.borrowed != nil {
		return s.nextBorrowed()
	}
	var resp gfsv1.ReadResponse
	frame := rpc.Frame{Msg: &resp}
	s.stall.Reset(stallTimeout)
	err := s.stream.RecvMsg(&frame)
	if !s.stall.Stop() {
		frame.Payload.Free()
		return nil, nil, fault.Errorf(fault.Unavailable, "%s sent nothing for %v", s.addr, stallTimeout)
	}
	if errors.Is(err, io.EOF) {
		return nil, nil, fault.Errorf(fault.Unavailable, "%s sent %d bytes too few", s.addr, s.left)
	} else if err != nil {
		return nil, nil, err
	}
	if resp.GetBusy() {
		frame.Payload.Free()
		return nil, nil, ErrBusy
	}
	if resp.GetLoan() != nil && s.takesLoan {
		frame.Payload.Free()
		if err := s.borrow(resp.GetLoan(), resp.GetSums()); err != nil {
			return nil, nil, err
		}
		return s.nextBorrowed()
	}
	size := int64(frame.Payload.Len())
	if size == 0 || size > s.left || !checksum.Match(frame.Payload.Bytes(), resp.GetSums()) {
		frame.Payload.Free()
		return nil, nil, fault.Errorf(fault.Unavailable, "data from %s was damaged on the way", s.addr)
	}
	if s.left -= size; s.left == 0 {
		_ = s.stream.RecvMsg(&resp) // the end of the stream, which spares it a reset
	}
	return frame.Payload, resp.GetSums(), nil
}

// Close abandons what is left.
func (s *Stream) Close() { s.cancel() }
