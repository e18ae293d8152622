package transfer

import (
	"context"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	maxPipes = 8
	// appendKey is where the pipe to the last chunk is cached. Appends never
	// borrow another lease: only the master knows which chunk is last.
	appendKey = -1
	// onceKey is the same for AppendOnce, whose leases have passed a check.
	onceKey = -2
)

// writeRetry is what one writer has learnt from its failures.
type writeRetry struct {
	backoff       rpc.Backoff
	failedVersion uint64
	blames        map[string]int // since the last progress
	refusedSince  time.Time      // likewise
	avoid         []string
}

func (f *File) newWriteRetry() writeRetry {
	return writeRetry{backoff: rpc.Backoff{Timeout: f.Timeout}}
}

func (r *writeRetry) progress() {
	r.backoff.Progress()
	r.blames, r.refusedSince = nil, time.Time{}
}

// afterRefusal is after for a lease that had ended before the write reached it.
// It needs no pause, since the next attempt waits for a new lease.
func (r *writeRetry) afterRefusal() error {
	if r.refusedSince.IsZero() {
		r.refusedSince = time.Now()
	} else if timeout := r.backoff.Timeout; time.Since(r.refusedSince) > timeout {
		return rpc.GiveUp(timeout, fault.Errorf(fault.Stale, "each lease on the file ended before it could be used"))
	}
	return nil
}

// after returns nil if it is worth trying again. One failure does not count
// against a server: it may have restarted, or the master may mend its replica.
func (r *writeRetry) after(ctx context.Context, err error) error {
	culprit, kind := fault.Culprit(err), fault.KindOf(err)
	ofOneServer := culprit != "" && (kind == fault.NoSpace || kind == fault.Corrupt)
	if !ofOneServer && !rpc.Retryable(err) {
		return err
	}
	if culprit != "" && kind != fault.Stale {
		if r.blames == nil {
			r.blames = map[string]int{}
		}
		r.blames[culprit]++
		if ofOneServer && r.blames[culprit] > 2 {
			return err // the master has no other server to offer
		}
		if (r.blames[culprit] > 1 || kind == fault.NoSpace) && !slices.Contains(r.avoid, culprit) {
			r.avoid = append(r.avoid, culprit)
		}
	}
	return r.backoff.Wait(ctx, err)
}

// acquire returns a working pipe for the request, which the caller releases.
func (f *File) acquire(ctx context.Context, req *gfsv1.LeaseRequest, retry *writeRetry) (*pipe, error) {
	for {
		req.File, req.FailedVersion, req.Avoid = f.id, retry.failedVersion, retry.avoid
		p, err := f.tryAcquire(ctx, req)
		if err == nil {
			return p, nil
		}
		if err := retry.after(ctx, err); err != nil {
			return nil, err
		}
	}
}

func (f *File) lockLeases(ctx context.Context) error {
	select {
	case f.leaseLock <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f *File) unlockLeases() { <-f.leaseLock }

func (f *File) tryAcquire(ctx context.Context, req *gfsv1.LeaseRequest) (*pipe, error) {
	if err := f.lockLeases(ctx); err != nil {
		return nil, err
	}
	defer f.unlockLeases()
	if f.life.Err() != nil {
		return nil, fs.ErrClosed
	}
	key := req.GetIndex()
	if req.GetOnce() {
		key = onceKey
	} else if req.GetAppend() {
		key = appendKey
	}
	p := f.pipes[key]
	// A retry needs a later lease, which fences the first attempt if that is still on its way.
	if p == nil || p.ctx.Err() != nil || p.aging() || p.index < req.GetIndex() || p.chunk.GetVersion() == req.GetFailedVersion() {
		lease, err := f.Master.Lease(observe.WithRequest(ctx, observe.Request(f.life)), req)
		if err != nil {
			return nil, err
		}
		f.evict(key)
		p = newPipe(f.life, f.Cluster, lease)
		f.pipes[key] = p
	}
	p.users.Add(1)
	return p, nil
}

// evict makes room at key. Writes move forward, so the lowest chunk goes first.
func (f *File) evict(key int64) {
	if f.pipes[key] == nil && len(f.pipes) >= maxPipes {
		key = slices.Min(slices.Collect(maps.Keys(f.pipes)))
	}
	if p := f.pipes[key]; p != nil {
		delete(f.pipes, key)
		p.release()
	}
}

// Append writes a record at the end of the file and returns its offset.
func (f *File) Append(ctx context.Context, record []byte) (int64, error) {
	defer f.writes.Add(1)
	buffer := rpc.NewBuffer(len(record))
	defer buffer.Free()
	copy(buffer.Bytes(), record)
	data, retry := newPayload(buffer), f.newWriteRetry()
	for req := (&gfsv1.LeaseRequest{Append: true, Need: int64(len(record))}); ; {
		p, err := f.acquire(ctx, req, &retry)
		if err != nil {
			return 0, err
		}
		m := p.submit(ctx, data, place{})
		err = p.await(ctx, m)
		p.release()
		switch {
		case err != nil:
			retry.failedVersion = p.chunk.GetVersion()
			if err := retry.after(ctx, err); err != nil {
				return 0, err
			}
		case m.result.GetFull():
			req.Index = p.index + 1
			retry.progress() // others' records filled it
		default:
			return p.index*f.ChunkSize + m.result.GetOffset(), nil
		}
	}
}
