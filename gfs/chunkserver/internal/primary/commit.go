package primary

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	maxBatchOps         = 4096
	maxInlineBatchBytes = 4 << 20
	// maxBatchBytes is well below a writer's window, so that it can push the
	// next batch while this one is synced.
	maxBatchBytes = 16 << 20
	// applyTimeout catches a secondary whose disk hangs while its process answers.
	applyTimeout = 20 * time.Second
)

// commit applies a batch here and on every secondary at once.
func (l *Lease) commit(batch []*Op, serial uint64) error {
	req, inline, writes := encodeBatch(batch)
	defer inline.Free()
	req.Chunk, req.Serial = l.chunk, serial

	requests := ""
	for _, op := range batch {
		requests = observe.JoinRequests(requests, op.Request)
		if op.Extension != 0 {
			req.Extensions = append(req.Extensions, op.Extension)
		}
	}
	ctx, cancel := context.WithTimeout(observe.WithRequest(l.table.life, requests), applyTimeout)
	defer cancel()
	errs := make([]error, 1+len(l.secondaries))
	var wg sync.WaitGroup
	for i, addr := range l.secondaries {
		wg.Go(func() {
			err := l.table.pool.Data(addr).Invoke(ctx, gfsv1.ReplicaService_Apply_FullMethodName, &rpc.Frame{Msg: req, Payload: inline}, new(gfsv1.ApplyResponse))
			if err != nil && fault.KindOf(err) == fault.Other {
				err = fault.Errorf(fault.Unavailable, "%s did not finish a write: %v", addr, err)
			}
			errs[1+i] = fault.Blame(addr, err)
		})
	}
	errs[0] = fault.Blame(l.table.addr, l.replica.Apply(l.chunk.GetVersion(), serial, writes))
	if errs[0] == nil {
		l.table.Receipts.Add(l.replica, l.version(), req.GetExtensions())
	}
	wg.Wait()
	return cmp.Or(errs...)
}

// encodeBatch returns a batch as the secondaries and the local store take it.
// Small ops that follow one another become one write.
func encodeBatch(batch []*Op) (*gfsv1.ApplyRequest, *rpc.Buffer, []store.Write) {
	size := 0
	for _, op := range batch {
		if op.PieceID == 0 {
			size += int(op.Data.Size)
		}
	}
	req, inline := new(gfsv1.ApplyRequest), rpc.NewBuffer(size)
	rest := inline.Bytes()
	var writes, parts []store.Write
	for len(batch) > 0 {
		first := batch[0]
		if first.PieceID != 0 {
			req.Mutations = append(req.Mutations, &gfsv1.Mutation{Offset: first.Offset, Piece: first.PieceID})
			writes, batch = first.Data.AppendWrites(writes, first.Offset), batch[1:]
			continue
		}
		n := 0
		for ; len(batch) > 0 && batch[0].PieceID == 0 && batch[0].Offset == first.Offset+int64(n); batch = batch[1:] {
			parts = batch[0].Data.AppendWrites(parts[:0], 0)
			n += copy(rest[n:], parts[0].Data)
		}
		run := store.Write{Offset: first.Offset, Data: rest[:n], Sums: checksum.Blocks(rest[:n])}
		req.Mutations = append(req.Mutations, &gfsv1.Mutation{Offset: run.Offset, Size: int64(n), Sums: run.Sums})
		writes, rest = append(writes, run), rest[n:]
	}
	return req, inline, writes
}
