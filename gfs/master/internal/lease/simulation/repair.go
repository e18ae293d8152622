package simulation

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
)

// repair stands for package repair, without its queue and its limits.
func (r *reign) repair() {
	servers := r.registry.Servers()
	planner := placement.NewPlanner(servers, chunkSize)
	for _, c := range r.chunks {
		holders := r.registry.Holders(c.handle)
		if len(holders) == 0 || slices.Contains(r.repairing, c.handle) {
			continue
		}
		change, needed := planner.Plan(c.goal, holders, func(cluster.Num) bool { return false })
		if !needed && r.chance(r.weather.moves) {
			change, needed = r.move(c.goal, servers, holders)
		}
		if needed {
			r.reshape(protocol.Job{Handle: c.handle, Goal: c.goal, Change: change, Source: pick(r.world, holders), BytesPerSecond: chunkSize})
		}
	}
}

// move rebalances a healthy chunk.
func (r *reign) move(goal int, servers []cluster.Server, holders []cluster.Holder) (placement.Change, bool) {
	if len(holders) != goal || slices.ContainsFunc(holders, func(h cluster.Holder) bool { return !h.Responsive }) {
		return placement.Change{}, false
	}
	to := placement.Pick(servers, holders, func(s *cluster.Server) bool { return s.Accepts(chunkSize) })
	return placement.Change{Add: to, Drop: pick(r.world, holders).Server}, to != nil
}

func (r *reign) reshape(job protocol.Job) {
	r.repairing = append(r.repairing, job.Handle)
	r.say(uint64(job.Handle), "%v begins a repair: %v", r, repairOf(job.Change))
	r.run(func(t *protocol.Task) {
		err := t.Reshape(job)
		r.say(uint64(job.Handle), "%v ends the repair: %v", r, result{err})
		r.repairing = slices.DeleteFunc(r.repairing, func(h namespace.Handle) bool { return h == job.Handle })
	})
}
