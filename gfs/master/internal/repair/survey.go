// Package repair finds the chunks whose replicas are not as they should be,
// and mends them, the most endangered first.
package repair

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
)

const (
	// maxQueued bounds the tasks of one survey; the next finds the rest.
	maxQueued = 10_000
	// sampledChunks are the candidates for rebalancing, and maxMoves its pace.
	sampledChunks = 1024
	maxMoves      = 32
)

// Health counts chunks, as the message of that name does.
type Health struct {
	Chunks, UnderReplicated, Missing, Corrupt int64
	// Unsound chunks have a bad block on every live replica, though maybe not the same one.
	Unsound int64
	// HighestGoal is of the under-replicated chunks.
	HighestGoal int
}

func (h *Health) count(goal int, holders []cluster.Holder) {
	sound := countSound(holders)
	h.Chunks++
	if len(holders) == 0 {
		h.Missing++
	} else if sound < goal {
		h.UnderReplicated++
		h.HighestGoal = max(h.HighestGoal, goal)
	}
	if sound < len(holders) {
		h.Corrupt++
		h.Unsound += int64(1 - min(sound, 1))
	}
}

func countSound(holders []cluster.Holder) (sound int) {
	for _, h := range holders {
		if !h.Damaged {
			sound++
		}
	}
	return sound
}

// rank orders tasks: danger before tidiness, then fewest sound copies, then
// live files before deleted ones.
type rank struct {
	need    placement.Need
	copies  int
	deleted int
}

func (a rank) compare(b rank) int {
	return cmp.Or(cmp.Compare(a.need, b.need), cmp.Compare(a.copies, b.copies), cmp.Compare(a.deleted, b.deleted))
}

// task is a chunk to look at. What to do is decided when its turn comes.
type task struct {
	handle namespace.Handle
	goal   int
	rank   rank
	move   placement.Change // set if it is only to be rebalanced
}

// survey is one pass over every chunk.
type survey struct {
	state   *namespace.State
	view    cluster.View
	planner *placement.Planner
	resting func(namespace.Handle) bool
	lost    func(namespace.Handle) bool

	health  Health
	ranked  map[rank][]task
	stored  []int64 // bytes on each server, by Num - 1
	sample  []task  // of the healthy chunks
	healthy int
	holders []cluster.Holder
}

// claim is what the files that hold a chunk ask for it.
type claim struct {
	goal int
	live bool
}

// runSurvey returns the cluster's health and the tasks to do, in order. It
// leaves out chunks that are resting after a failed repair.
func runSurvey(state *namespace.State, view cluster.View, resting, lost func(namespace.Handle) bool) (Health, []task) {
	s := &survey{
		state: state, view: view, planner: placement.NewPlanner(view.Servers, state.Settings().ChunkSize), resting: resting, lost: lost,
		ranked: map[rank][]task{}, stored: make([]int64, len(view.Servers)),
	}
	shared := map[namespace.Handle]claim{}
	for _, tree := range []namespace.ID{namespace.Root, namespace.Drafts, namespace.Trash} {
		state.Walk(namespace.Actor{}, state.Top(tree), func(_ []string, file namespace.Node) namespace.Step {
			for _, handle := range file.Handles() {
				chunk, _ := state.Chunk(handle)
				wish := claim{file.Goal, tree != namespace.Trash}
				if other := shared[handle]; chunk.Refs > 1 {
					shared[handle] = claim{max(wish.goal, other.goal), wish.live || other.live}
				} else {
					s.examine(handle, chunk, wish)
				}
			}
			return namespace.Enter
		})
	}
	for handle, wish := range shared {
		chunk, _ := state.Chunk(handle)
		s.examine(handle, chunk, wish)
	}
	return s.health, s.tasks()
}

func (s *survey) examine(handle namespace.Handle, chunk namespace.Chunk, wish claim) {
	s.holders = s.view.Holders(s.holders[:0], handle)
	if len(s.holders) == 0 && !s.lost(handle) {
		return
	}
	s.health.count(wish.goal, s.holders)
	for _, h := range s.holders {
		s.stored[h.Num-1] += int64(chunk.Length)
	}
	t := task{handle: handle, goal: wish.goal}
	need := s.planner.Assess(wish.goal, s.holders)
	switch {
	case s.resting(handle):
	case need != placement.Nothing:
		r := rank{need: need, copies: countSound(s.holders)}
		if need == placement.Mend {
			r.need = placement.Copy // both add a sound copy
		}
		if !wish.live {
			r.deleted = 1
		}
		if len(s.ranked[r]) < maxQueued {
			t.rank = r
			s.ranked[r] = append(s.ranked[r], t)
		}
	case !chunk.Open && len(s.holders) == wish.goal:
		if s.healthy++; len(s.sample) < sampledChunks {
			s.sample = append(s.sample, t)
		} else if i := rand.IntN(s.healthy); i < sampledChunks {
			s.sample[i] = t
		}
	}
}

func (s *survey) tasks() []task {
	var tasks []task
	for _, r := range slices.SortedFunc(maps.Keys(s.ranked), rank.compare) {
		tasks = append(tasks, s.ranked[r]...)
	}
	if len(tasks) > 0 {
		return tasks[:min(len(tasks), maxQueued)]
	}
	// Rebalancing waits until nothing else does.
	balancer := s.planner.NewBalancer(s.stored)
	for _, t := range s.sample {
		chunk, _ := s.state.Chunk(t.handle)
		if move, ok := balancer.Move(int64(chunk.Length), s.view.Holders(nil, t.handle)); ok {
			t.move, t.rank = move, rank{need: placement.Nothing, copies: t.goal}
			if tasks = append(tasks, t); len(tasks) == maxMoves {
				break
			}
		}
	}
	return tasks
}
