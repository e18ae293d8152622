package service

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/auth"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A writer speaks up twice in each DeadAfter, and its draft is discarded after
// this many without a word.
const draftPatience = 5

func (a *api) CreateDraft(ctx context.Context, req *gfsv1.CreateDraftRequest) (*gfsv1.CreateDraftResponse, error) {
	id, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_CreateDraft{CreateDraft: req}})
	return &gfsv1.CreateDraftResponse{Id: uint64(id), KeepAliveInterval: int64(a.DeadAfter / 2)}, err
}

// ownDraft returns a draft and its path if it is the caller's, and otherwise zeros.
func (a *api) ownDraft(ctx context.Context, given uint64) (id namespace.ID, path string) {
	a.Store.Read(func(state *namespace.State) {
		if state.HasDraft(actor(ctx), namespace.ID(given)) {
			id, path = namespace.ID(given), state.DraftPath(namespace.ID(given))
		}
	})
	return id, path
}

func (a *api) KeepDraft(ctx context.Context, req *gfsv1.KeepDraftRequest) (*gfsv1.KeepDraftResponse, error) {
	id, _ := a.ownDraft(ctx, req.GetId())
	a.draftMu.Lock()
	defer a.draftMu.Unlock()
	delete(a.draftSilence, id)
	return new(gfsv1.KeepDraftResponse), nil
}

func (a *api) CommitDraft(ctx context.Context, req *gfsv1.CommitDraftRequest) (*gfsv1.CommitDraftResponse, error) {
	id, path := a.ownDraft(ctx, req.GetId())
	if req.GetReplace() {
		defer a.displacing(ctx, path)()
	}
	_, err := a.commitSealed(ctx, id, &oplogv1.Command{Op: &oplogv1.Command_CommitDraft{CommitDraft: req}})
	return new(gfsv1.CommitDraftResponse), err
}

func (a *api) DiscardDraft(ctx context.Context, req *gfsv1.DiscardDraftRequest) (*gfsv1.DiscardDraftResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_DiscardDraft{DiscardDraft: req}})
	return new(gfsv1.DiscardDraftResponse), err
}

// discardAbandoned lets one interval pass for every draft.
func (a *api) discardAbandoned() {
	var abandoned []namespace.ID
	silence := map[namespace.ID]time.Duration{}
	a.draftMu.Lock()
	a.Store.Read(func(state *namespace.State) {
		for _, draft := range state.List(namespace.Actor{}, state.Top(namespace.Drafts), "") {
			silence[draft.ID] = a.draftSilence[draft.ID] + a.Registry.Interval()
			if silence[draft.ID] > draftPatience*a.DeadAfter {
				abandoned = append(abandoned, draft.ID)
			}
		}
	})
	a.draftSilence = silence
	a.draftMu.Unlock()
	if err := a.removeStages(abandoned); err != nil {
		return
	}
	for _, id := range abandoned {
		if _, err := a.DiscardDraft(auth.WithCaller(context.Background(), auth.Root), &gfsv1.DiscardDraftRequest{Id: uint64(id)}); err != nil {
			return
		}
		a.Logger.Info("discarded an unfinished file whose writer fell silent", "id", id)
	}
}
