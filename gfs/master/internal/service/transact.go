package service

import (
	"context"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The limits of one transaction, which is one entry of the log.
const (
	maxTransactionItems = 1000
	maxTransactionBytes = 1 << 20
)

func (a *api) Transact(ctx context.Context, req *gfsv1.TransactRequest) (*gfsv1.TransactResponse, error) {
	if err := a.requireLevel(release.Transactions); err != nil {
		return nil, err
	}
	if err := checkTransaction(req); err != nil || len(req.GetConditions())+len(req.GetSteps()) == 0 {
		return new(gfsv1.TransactResponse), err
	}
	effects, err := a.commitTransaction(ctx, req)
	if err != nil {
		return nil, err
	}
	for _, file := range effects.Final {
		a.leases.Wake(file)
	}
	_ = a.sealFiles(ctx, effects.Deleted) // what this misses is ended in the background
	return new(gfsv1.TransactResponse), nil
}

func checkTransaction(req *gfsv1.TransactRequest) error {
	if len(req.GetConditions())+len(req.GetSteps()) > maxTransactionItems || proto.Size(req) > maxTransactionBytes {
		return fault.Errorf(fault.TooLarge, "a transaction may have at most %d conditions and steps, and 1 MiB of paths and attributes", maxTransactionItems)
	}
	// A field that this build skipped would mean something to a later one that replays the log.
	data, err := proto.Marshal(req)
	if err != nil {
		return err
	}
	known := new(gfsv1.TransactRequest)
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, known); err != nil {
		return err
	}
	if proto.Size(known) != len(data) {
		return fault.Errorf(fault.NeedsUpgrade, "the transaction has a condition or a step that this master does not know; upgrade the cluster")
	}
	return nil
}

// commitTransaction seals the files that a rehearsal names, and holds their new
// leases back. One that fails its rehearsal disturbs no writer. It is logged all
// the same, since it may be the retry of one that succeeded.
func (a *api) commitTransaction(ctx context.Context, req *gfsv1.TransactRequest) (effects namespace.Effects, err error) {
	who := actor(ctx)
	for range sealAttempts {
		effects = a.Store.View().Rehearse(who, req)
		for _, file := range effects.Leased {
			defer a.leases.Freeze(file)()
		}
		if err = a.sealFiles(ctx, effects.Leased); err == nil {
			_, err = a.leader.Commit(&oplogv1.Command{Actor: who.Actor, Op: &oplogv1.Command_Transact{Transact: req}})
		}
		if fault.KindOf(err) != fault.Stale {
			break
		}
	}
	return effects, retryable(err)
}

func (a *api) sealFiles(ctx context.Context, files []namespace.ID) error {
	var group errgroup.Group
	group.SetLimit(32) // enough for seals to share their fsyncs
	for _, file := range files {
		group.Go(func() error { return a.leases.SealUnder(ctx, file) })
	}
	return group.Wait()
}
