package peers

import (
	"context"
	"slices"
	"sync"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
)

// Build is the gfs that a master runs. It is zero for one that has not been heard.
type Build struct {
	Version string
	// Level is the highest that it knows.
	Level release.Level
}

func buildOf(caller *oplogv1.Caller) Build {
	return Build{caller.GetVersion(), release.LevelOf(caller.GetFeatureLevel())}
}

// Build returns what a member last said that it runs.
func (g *Group) Build(id uint64) Build {
	if id == g.Self.GetId() {
		return buildOf(g.caller.Load())
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.link(id).build
}

// Probe calls every member, and returns the IDs of those that answer, with this
// master's. It is for decisions that cannot be undone: Heard stays true for a
// moment after a member's death.
func (g *Group) Probe(ctx context.Context) []uint64 {
	members := g.log.Load().View().GetMembers()
	answered := make([]uint64, len(members))
	var calls sync.WaitGroup
	for i, m := range members {
		calls.Go(func() {
			if g.answers(ctx, m.GetId()) {
				answered[i] = m.GetId()
			}
		})
	}
	calls.Wait()
	return slices.DeleteFunc(answered, func(id uint64) bool { return id == 0 })
}

func (g *Group) answers(ctx context.Context, id uint64) bool {
	if id == g.Self.GetId() {
		return true
	}
	resp, _ := g.hello(ctx, g.address(id), silence)
	if resp.GetSelf().GetMember().GetId() != id {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.link(id).build = buildOf(resp.GetSelf())
	return true
}

// checkLevel refuses a master that would stop at some command of the log.
func (g *Group) checkLevel(caller *oplogv1.Caller) error {
	if knows, level := buildOf(caller).Level, g.Level(); knows < level {
		return fault.Errorf(fault.Invalid, "the cluster is at feature level %d but this master knows only level %d; upgrade gfs here", level, knows)
	}
	return nil
}
