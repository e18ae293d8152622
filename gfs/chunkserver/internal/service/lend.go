package service

import (
	"context"
	"net"

	"google.golang.org/grpc/peer"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// mayLend reports whether the caller takes a loan, and seems to be on this host.
// If it only seems so, it cannot reach the socket, and asks again for the data.
func (s *service) mayLend(ctx context.Context, req *gfsv1.ReadRequest) bool {
	caller, ok := peer.FromContext(ctx)
	if !ok || s.Desk == nil || !req.GetTakesLoan() {
		return false
	}
	there, _ := caller.Addr.(*net.TCPAddr)
	here, _ := caller.LocalAddr.(*net.TCPAddr)
	return there != nil && here != nil && (there.IP.IsLoopback() || there.IP.Equal(here.IP))
}

// lend returns a response that stands for the whole blocks from offset to end, or nil. The offset is that of a block above 0.
func (s *service) lend(replica *store.Replica, offset, end int64) *gfsv1.ReadResponse {
	blocks := int((end - offset) / checksum.BlockSize)
	if blocks == 0 {
		return nil
	}
	fileOffset, sums, ok := replica.Lendable(int(offset/checksum.BlockSize), blocks)
	if !ok {
		return nil
	}
	socket, ticket := s.Desk.Promise(func() (loan.File, error) { return replica.Lend(int64(blocks) * checksum.BlockSize) })
	if ticket == nil {
		return nil
	}
	return &gfsv1.ReadResponse{Sums: sums, Loan: &gfsv1.Loan{Socket: socket, Ticket: ticket, FileOffset: fileOffset}}
}
