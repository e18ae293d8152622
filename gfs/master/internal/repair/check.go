package repair

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	maxProblems      = 200
	parallelVerifies = 8
)

// Inspector asks chunkservers what the master cannot know.
type Inspector interface {
	// Verify has a server read its replica of a chunk, and returns the bad blocks.
	Verify(context.Context, namespace.Handle, *cluster.Server) ([]uint32, error)
	Exact(context.Context, namespace.Handle) (protocol.Extent, error)
}

// Message returns the health as it is sent.
func (h Health) Message() *gfsv1.Health {
	return &gfsv1.Health{Chunks: h.Chunks, UnderReplicated: h.UnderReplicated, Missing: h.Missing, Corrupt: h.Corrupt}
}

// check is one run of fsck.
type check struct {
	mu         sync.Mutex
	health     Health
	unreadable int64
	lost, weak []*gfsv1.Problem
}

// Check reports on the chunks under a path. It reads the replicas of a chunk
// when asked to, or when only that can tell whether the chunk is still readable.
func (m *Monitor) Check(ctx context.Context, req *gfsv1.CheckRequest, inspector Inspector) (*gfsv1.CheckResponse, error) {
	state, view := m.store.View(), m.registry.View()
	top, err := state.Lookup(namespace.Actor{}, req.GetPath())
	if err != nil {
		return nil, err
	}
	var c check
	var group errgroup.Group
	group.SetLimit(parallelVerifies)
	seen := map[namespace.Handle]bool{}
	state.Walk(namespace.Actor{}, top, func(names []string, file namespace.Node) namespace.Step {
		for index, handle := range file.Handles() {
			chunk, _ := state.Chunk(handle)
			if seen[handle] {
				continue
			} else if chunk.Refs > 1 {
				seen[handle] = true
			}
			holders := view.Holders(nil, handle)
			if len(holders) < file.Goal {
				holders = m.registry.Holders(handle) // a new chunk is logged before it is located
			}
			if !req.GetVerify() && !chunk.Open && countSound(holders) == len(holders) && len(holders) >= file.Goal {
				c.add(nil, file.Goal, holders, "")
				continue
			}
			where := &gfsv1.Problem{Path: path.Join(req.GetPath(), strings.Join(names, "/")), Offset: index * state.Settings().ChunkSize}
			group.Go(func() error {
				readable := countSound(holders) > 0
				if req.GetVerify() || !readable {
					holders, readable = m.verifyAll(ctx, handle, inspector)
				}
				var loss string
				switch {
				case len(holders) == 0:
					loss = "no live replica"
				case !readable:
					loss = "a block is corrupt on every live replica"
				case chunk.Open:
					loss = checkLength(ctx, handle, inspector)
				}
				if _, exists := m.store.Chunk(handle); exists && !m.registry.Reserved(handle) {
					c.add(where, file.Goal, holders, loss)
				}
				return nil
			})
		}
		if ctx.Err() != nil {
			return namespace.Stop
		}
		return namespace.Enter
	})
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	for _, problems := range [][]*gfsv1.Problem{c.lost, c.weak} {
		slices.SortFunc(problems, func(a, b *gfsv1.Problem) int {
			return cmp.Or(cmp.Compare(a.GetPath(), b.GetPath()), cmp.Compare(a.GetOffset(), b.GetOffset()))
		})
	}
	return &gfsv1.CheckResponse{Health: c.health.Message(), Unreadable: c.unreadable, Problems: append(c.lost, c.weak...)}, nil
}

// checkLength says what is wrong with the length of an open chunk, if anything.
func checkLength(ctx context.Context, handle namespace.Handle, inspector Inspector) string {
	extent, err := inspector.Exact(ctx, handle)
	switch {
	case fault.KindOf(err) == fault.Unavailable:
		return fmt.Sprintf("its length is not known: %v", err)
	case extent.Lost > 0:
		return fmt.Sprintf("no live replica has its last %d bytes, which were never acknowledged; `gfs fsck --discard-lost` gives them up", extent.Lost)
	}
	return ""
}

// verifyAll returns the holders that answered, and whether each block is good on one of them.
func (m *Monitor) verifyAll(ctx context.Context, handle namespace.Handle, inspector Inspector) (answered []cluster.Holder, readable bool) {
	var badEverywhere []uint32
	for _, h := range m.registry.Holders(handle) {
		bad, err := inspector.Verify(ctx, handle, h.Server)
		if err != nil {
			continue
		}
		if h.Damaged = len(bad) > 0; len(answered) == 0 {
			badEverywhere = bad
		}
		badEverywhere = slices.DeleteFunc(badEverywhere, func(block uint32) bool { return !slices.Contains(bad, block) })
		answered = append(answered, h)
	}
	return answered, len(answered) > 0 && len(badEverywhere) == 0
}

// add counts a chunk. loss says why some of it cannot be read, or is empty.
func (c *check) add(where *gfsv1.Problem, goal int, holders []cluster.Holder, loss string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.health.count(goal, holders)
	list, sound := &c.weak, countSound(holders)
	switch {
	case loss != "":
		list, where.Description = &c.lost, loss
		c.unreadable++
	case sound < len(holders):
		where.Description = fmt.Sprintf("%d of %d replicas have a corrupt block", len(holders)-sound, len(holders))
	case sound < goal:
		where.Description = fmt.Sprintf("%d of %d replicas", sound, goal)
	default:
		return
	}
	if len(*list) < maxProblems {
		*list = append(*list, where)
	}
}
