package transfer

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// AppendOnce sends a record again only when the attempt before is known to have
// failed for good. That is so if it never left the pipe, or if the primary has
// refused it. Any other failure leaves it in doubt, until its lease has been
// ended and the chunk searched. So at most one attempt is ever in doubt, and an
// error is ErrUnknownOutcome exactly when one still is.

// ErrUnknownOutcome comes with the error that kept a doubt from being settled.
var ErrUnknownOutcome = errors.New("the record may or may not be in the file")

// Check judges a lease before anything is sent under it.
type Check = func(ctx context.Context, chunkStart int64) error

// AppendOnce is Append for a record whose bytes occur nowhere else in the file. It stores it at most once.
func (f *File) AppendOnce(ctx context.Context, record []byte, check Check) (int64, error) {
	defer f.writes.Add(1)
	buffer := rpc.NewBuffer(len(record))
	defer buffer.Free()
	copy(buffer.Bytes(), record)
	data, retry := newPayload(buffer), f.newWriteRetry()
	req := &gfsv1.LeaseRequest{Append: true, Once: true, Need: int64(len(record))}
	for ctx.Err() == nil {
		p, err := f.acquireChecked(ctx, req, &retry, check)
		if err != nil {
			return 0, err
		}
		start, known := p.index*f.ChunkSize, p.length.Load()
		m := p.submit(ctx, data, place{once: true})
		err = p.await(ctx, m)
		p.release()
		switch {
		case errors.Is(err, errWithdrawn), err == nil && m.result.GetRefused():
			retry.failedVersion = p.chunk.GetVersion()
			if err := retry.afterRefusal(); err != nil {
				return 0, err
			}
		case err != nil:
			if sent := !m.claim(); sent {
				offset, found, err := f.settle(ctx, p, start+known, record)
				if err != nil {
					return 0, fmt.Errorf("%w: %w", ErrUnknownOutcome, err)
				}
				if found {
					return offset, nil
				}
			}
			retry.failedVersion = p.chunk.GetVersion()
			if err := retry.after(ctx, err); err != nil {
				return 0, err
			}
		case m.result.GetFull():
			req.Index = p.index + 1
			retry.progress() // others' records filled it
		default:
			return start + m.result.GetOffset(), nil
		}
	}
	return 0, ctx.Err()
}

// acquireChecked is acquire for a lease that check has passed since it was
// granted. So if check starts to fail, ending the leases stops its caller.
func (f *File) acquireChecked(ctx context.Context, req *gfsv1.LeaseRequest, retry *writeRetry, check Check) (*pipe, error) {
	p, err := f.acquire(ctx, req, retry)
	if err != nil || check == nil || p.checked.Load() {
		return p, err
	}
	if err := f.runCheck(ctx, p, check); err != nil {
		p.release()
		return nil, err
	}
	return p, nil
}

// runCheck lets the calls that share a new lease share one check.
func (f *File) runCheck(ctx context.Context, p *pipe, check Check) error {
	if err := f.lockLeases(ctx); err != nil {
		return err
	}
	defer f.unlockLeases()
	if p.checked.Load() {
		return nil
	}
	err := check(rpc.FromLeader(ctx), p.index*f.ChunkSize)
	p.checked.Store(err == nil)
	return err
}
