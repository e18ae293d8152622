package service

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A writer speaks up twice in each DeadAfter, and its draft is discarded after
// this many without a word.
const draftPatience = 5

func (a *api) CreateDraft(_ context.Context, req *gfsv1.CreateDraftRequest) (*gfsv1.CreateDraftResponse, error) {
	id, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_CreateDraft{CreateDraft: req}})
	return &gfsv1.CreateDraftResponse{Id: uint64(id), KeepAliveInterval: int64(a.DeadAfter / 2)}, err
}

func (a *api) KeepDraft(_ context.Context, req *gfsv1.KeepDraftRequest) (*gfsv1.KeepDraftResponse, error) {
	a.draftMu.Lock()
	defer a.draftMu.Unlock()
	delete(a.draftSilence, namespace.ID(req.GetId()))
	return new(gfsv1.KeepDraftResponse), nil
}

func (a *api) CommitDraft(ctx context.Context, req *gfsv1.CommitDraftRequest) (*gfsv1.CommitDraftResponse, error) {
	if req.GetReplace() {
		var path string
		a.Store.Read(func(state *namespace.State) { path = state.DraftPath(namespace.ID(req.GetId())) })
		defer a.displacing(ctx, path)()
	}
	_, err := a.commitSealed(ctx, namespace.ID(req.GetId()), &oplogv1.Command{Op: &oplogv1.Command_CommitDraft{CommitDraft: req}})
	return new(gfsv1.CommitDraftResponse), err
}

func (a *api) DiscardDraft(_ context.Context, req *gfsv1.DiscardDraftRequest) (*gfsv1.DiscardDraftResponse, error) {
	_, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_DiscardDraft{DiscardDraft: req}})
	return new(gfsv1.DiscardDraftResponse), err
}

// discardAbandoned lets one interval pass for every draft.
func (a *api) discardAbandoned() {
	var abandoned []namespace.ID
	silence := map[namespace.ID]time.Duration{}
	a.draftMu.Lock()
	a.Store.Read(func(state *namespace.State) {
		for _, draft := range state.List(state.Top(namespace.Drafts), "") {
			silence[draft.ID] = a.draftSilence[draft.ID] + a.Registry.Interval()
			if silence[draft.ID] > draftPatience*a.DeadAfter {
				abandoned = append(abandoned, draft.ID)
			}
		}
	})
	a.draftSilence = silence
	a.draftMu.Unlock()
	for _, id := range abandoned {
		if _, err := a.DiscardDraft(context.Background(), &gfsv1.DiscardDraftRequest{Id: uint64(id)}); err != nil {
			return
		}
		a.Logger.Info("discarded an unfinished file whose writer fell silent", "id", id)
	}
}
