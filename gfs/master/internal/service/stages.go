package service

import (
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A stage is a hidden directory in which a client builds a large tree. The client
// keeps a draft of the same path, so it is dead once that draft is abandoned.
type stage struct{ path, owner string }

// removeStages removes the stages of abandoned drafts. It runs before those are
// discarded, so that a new leader can finish it.
func (a *api) removeStages(abandoned []namespace.ID) error {
	for _, s := range a.stagesOf(abandoned) {
		// A user may have moved anything into the tree, so it goes only if its owner
		// could remove it. The master's own rights then take no more than an empty directory.
		tree := &gfsv1.RemoveRequest{Path: fspath.Join(s.path, fspath.StagedTree), Recursive: true, Purge: true}
		owner := &oplogv1.Actor{User: s.owner, Groups: a.groupsToReach(s), Limited: true}
		for _, cmd := range []*oplogv1.Command{
			{Op: &oplogv1.Command_Remove{Remove: tree}, Actor: owner},
			{Op: &oplogv1.Command_Remove{Remove: &gfsv1.RemoveRequest{Path: s.path, Purge: true}}},
		} {
			switch _, err := a.leader.Commit(cmd); {
			case fault.Transient(err):
				return err
			case err != nil && fault.KindOf(err) != fault.NotExist:
				a.Logger.Warn("cannot remove an unfinished tree whose writer fell silent", "path", s.path, "error", err)
			}
		}
	}
	return nil
}

// groupsToReach returns the groups without which its owner could not get to a
// stage. The master knows a user's groups only during a call.
func (a *api) groupsToReach(s stage) (groups []string) {
	alone := namespace.Actor{Actor: &oplogv1.Actor{User: s.owner, Limited: true}}
	a.Store.Read(func(state *namespace.State) {
		for at := s.path; at != "/"; {
			at = path.Dir(at)
			dir, err := state.Lookup(namespace.Actor{}, at)
			if err == nil && state.Owner(dir).User != s.owner && state.Check(alone, dir, namespace.Search, at) != nil {
				groups = append(groups, state.Owner(dir).Group)
			}
		}
	})
	return groups
}

// stagesOf searches the whole namespace only if a stage is not where it was made.
func (a *api) stagesOf(drafts []namespace.ID) (found []stage) {
	if len(drafts) == 0 {
		return nil
	}
	state, master := a.Store.View(), namespace.Actor{}
	var moved []stage // with names for paths
	for _, id := range drafts {
		at := state.DraftPath(id)
		draft, err := state.Node(master, id)
		if err != nil || !strings.HasPrefix(path.Base(at), fspath.StagePrefix) {
			continue
		}
		owner := state.Owner(draft).User
		if dir, err := state.Lookup(master, at); err != nil {
			moved = append(moved, stage{path.Base(at), owner})
		} else if dir.IsDir() && state.Owner(dir).User == owner {
			found = append(found, stage{at, owner})
		}
	}
	if moved == nil {
		return found
	}
	for root, top := range map[string]namespace.ID{"/": namespace.Root, fspath.Trash: namespace.Trash} {
		state.Walk(master, state.Top(top), func(names []string, node namespace.Node) namespace.Step {
			if owner := state.Owner(node).User; node.IsDir() && len(names) > 0 && slices.Contains(moved, stage{names[len(names)-1], owner}) {
				found = append(found, stage{pathOf(root, names), owner})
			}
			return namespace.Enter
		})
	}
	return found
}
