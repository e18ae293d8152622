package chunkio

import (
	"errors"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ErrLoan means that lent blocks could not be read or verified. It says nothing against
// the replica, which may just have been written to: ask its server for the data.
var ErrLoan = errors.New("the lent file did not give the data")

// borrowedBlocks keeps a frame within the processor's cache until it is used.
const borrowedBlocks = 2

// borrowed is whole blocks of a replica, which lie one after another in a lent file.
type borrowed struct {
	file   loan.Descriptor
	offset int64    // in the file
	sums   []uint32 // of the blocks that are left
}

func borrow(lent *gfsv1.Loan, sums []uint32, left int64) (*borrowed, error) {
	if len(sums) == 0 || int64(len(sums))*checksum.BlockSize > left {
		return nil, ErrLoan
	}
	file, err := loan.Collect(lent.GetSocket(), lent.GetTicket())
	if err != nil {
		return nil, ErrLoan
	}
	return &borrowed{file, lent.GetFileOffset(), sums}, nil
}

func (b *borrowed) next() (*rpc.Buffer, []uint32, error) {
	sums := b.sums[:min(len(b.sums), borrowedBlocks)]
	frame := rpc.NewBuffer(len(sums) * checksum.BlockSize)
	if b.file.ReadCached(frame.Bytes(), b.offset) != nil || !checksum.Match(frame.Bytes(), sums) {
		frame.Free()
		return nil, nil, ErrLoan
	}
	b.offset, b.sums = b.offset+int64(frame.Len()), b.sums[len(sums):]
	return frame, sums, nil
}

func (s *Stream) nextBorrowed() (*rpc.Buffer, []uint32, error) {
	frame, sums, err := s.borrowed.next()
	s.left -= int64(frame.Len())
	if err != nil || len(s.borrowed.sums) == 0 {
		s.giveBack()
	}
	return frame, sums, err
}

func (s *Stream) giveBack() {
	if s.borrowed != nil {
		s.borrowed.file.Close()
		s.borrowed = nil
	}
}
