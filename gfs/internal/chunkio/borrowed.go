package chunkio

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Neither of these says anything against the replica.
var (
	// ErrLoan means that lent blocks could not be read or verified: ask the server for the data.
	ErrLoan = errors.New("the lent file did not give the data")
	// ErrLoanOver means that the reader was slow: ask again.
	ErrLoanOver = errors.New("the loan has run out")
)

const (
	// borrowedBlocks keeps a frame within the processor's cache until it is used.
	borrowedBlocks = 2
	// loanLife bounds how long a file is read without word from its server. Once that has
	// died, the file would still match its sums, but no longer show what others overwrite.
	loanLife = time.Second
)

// borrowed is whole blocks of a replica, which lie one after another in a lent file.
type borrowed struct {
	file    *os.File
	offset  int64    // in the file
	sums    []uint32 // of the blocks that are left
	expires time.Time
}

// borrow keeps the file until the stream is closed, or its context ends.
func (s *Stream) borrow(lent *gfsv1.Loan, sums []uint32) error {
	if len(sums) == 0 || int64(len(sums))*checksum.BlockSize > s.left {
		return ErrLoan
	}
	file, err := loan.Collect(lent.GetSocket(), lent.GetTicket())
	if err != nil {
		return ErrLoan
	}
	context.AfterFunc(s.ctx, func() { file.Close() })
	s.borrowed = &borrowed{file, lent.GetFileOffset(), sums, time.Now().Add(loanLife)}
	return nil
}

func (s *Stream) nextBorrowed() (*rpc.Buffer, []uint32, error) {
	b := s.borrowed
	sums := b.sums[:min(len(b.sums), borrowedBlocks)]
	frame := rpc.NewBuffer(len(sums) * checksum.BlockSize)
	if s.ctx.Err() != nil || loan.ReadCached(b.file, frame.Bytes(), b.offset) != nil || !checksum.Match(frame.Bytes(), sums) {
		frame.Free()
		return nil, nil, ErrLoan
	}
	size := int64(frame.Len())
	b.offset, b.sums, s.left = b.offset+size, b.sums[len(sums):], s.left-size
	if len(b.sums) == 0 {
		s.borrowed = nil
	}
	return frame, sums, nil
}
