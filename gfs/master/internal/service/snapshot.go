package service

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (a *api) Snapshot(ctx context.Context, req *gfsv1.SnapshotRequest) (*gfsv1.SnapshotResponse, error) {
	var large bool
	a.Store.Read(func(state *namespace.State) {
		source, ok := snapshotSource(ctx, state, req)
		large = ok && state.IsLarge(source)
	})
	if large {
		return new(gfsv1.SnapshotResponse), a.snapshotInParts(ctx, req)
	}
	_, err := a.commitWithSourceSealed(ctx, req, &oplogv1.Command{Op: &oplogv1.Command_Snapshot{Snapshot: req}})
	return new(gfsv1.SnapshotResponse), err
}

// snapshotSource finds nothing if the source is absent or closed to the caller.
// The log then says so, or repeats an earlier attempt's success.
func snapshotSource(ctx context.Context, state *namespace.State, req *gfsv1.SnapshotRequest) (source namespace.Node, ok bool) {
	source, err := state.Lookup(actor(ctx), req.GetFrom())
	if err != nil || state.Check(actor(ctx), source, source.ToRead(), "it") != nil {
		return namespace.Node{}, false
	}
	return source, true
}

func (a *api) commitWithSourceSealed(ctx context.Context, req *gfsv1.SnapshotRequest, cmd *oplogv1.Command) (namespace.ID, error) {
	var source namespace.Node
	a.Store.Read(func(state *namespace.State) { source, _ = snapshotSource(ctx, state, req) })
	if source.ID != 0 {
		defer a.leases.Freeze(source.ID)()
	}
	return a.commitSealed(ctx, source.ID, cmd)
}

// snapshotInParts holds the source's writers back only until it is pinned. From
// then on it does not heed ctx, so that a caller who tries again finds it done.
func (a *api) snapshotInParts(ctx context.Context, req *gfsv1.SnapshotRequest) error {
	select {
	case a.largeSnapshot <- struct{}{}:
		defer func() { <-a.largeSnapshot }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := a.sweepBacklog(); err != nil {
		return err
	}
	// A copy that is bound to fail would take up the masters' memory until it did.
	if err := a.Store.View().RehearseSnapshot(actor(ctx), req); err != nil {
		return err
	}
	unfinished, err := a.commitWithSourceSealed(ctx, req, &oplogv1.Command{Op: &oplogv1.Command_BeginSnapshot{BeginSnapshot: req}})
	part := &oplogv1.ContinueSnapshot{Snapshot: req, Budget: namespace.CopyBudget}
	for err == nil && unfinished != 0 {
		unfinished, err = a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_ContinueSnapshot{ContinueSnapshot: part}})
	}
	return err
}

// sweepBacklog frees about as much as has been purged by now. Nothing is freed
// during a large snapshot, so one after another would otherwise put that off for good.
func (a *api) sweepBacklog() error {
	var sweeps int
	a.Store.Read(func(state *namespace.State) { sweeps = state.MaxSweeps() })
	for range sweeps {
		var needed bool
		a.Store.Read(func(state *namespace.State) { needed = state.NeedsSweep(time.Now().UnixNano()) })
		if !needed {
			break
		}
		if _, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: new(oplogv1.Sweep)}}); err != nil {
			return err
		}
	}
	return nil
}
