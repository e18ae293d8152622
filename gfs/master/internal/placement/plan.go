package placement

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
)

// Need is what is wrong with a chunk's replicas. The lower, the more urgent.
type Need int

// The needs.
const (
	Copy    Need = iota // too few replicas
	Mend                // a replica has a bad block
	Leave               // a replica must move off a draining server
	Trim                // too many replicas
	Scatter             // the replicas share a host or a rack when they need not
	Nothing             // or nothing that can be done now
)

// Change is one step towards health. With neither field set, it mends in place.
type Change struct {
	Add  *cluster.Server
	Drop *cluster.Server // only once Add has its copy
}

// Planner judges chunks against one moment of the cluster.
type Planner struct {
	servers   []cluster.Server
	chunkSize int64
	// How many servers, hosts and racks would accept a replica.
	accepting, hosts, racks int
}

// NewPlanner returns a planner for the given servers.
func NewPlanner(servers []cluster.Server, chunkSize int64) *Planner {
	p := &Planner{servers: servers, chunkSize: chunkSize}
	hosts, racks := map[string]bool{}, map[string]bool{}
	for _, s := range servers {
		if s.Accepts(chunkSize) {
			p.accepting++
			hosts[s.Host], racks[s.Rack] = true, true
		}
	}
	p.hosts, p.racks = len(hosts), len(racks)
	return p
}

// Assess says what a chunk needs. It is cheap enough to ask of every chunk.
func (p *Planner) Assess(goal int, holders []cluster.Holder) Need {
	staying, targets, damaged := 0, p.accepting, false
	for _, h := range holders {
		if !h.Responsive {
			// Any change now would leave this replica stale, and it may be back in a moment.
			return Nothing
		}
		if !h.Draining {
			staying++
		}
		if h.Accepts(p.chunkSize) {
			targets--
		}
		damaged = damaged || h.Damaged
	}
	switch {
	case len(holders) == 0:
		return Nothing
	case len(holders) < goal && targets > 0:
		return Copy
	case damaged:
		return Mend
	case staying < goal && targets > 0:
		return Leave
	case staying >= goal && len(holders) > goal:
		return Trim
	case staying == goal && targets > 0:
		if hosts, racks := spread(holders); hosts < min(goal, p.hosts) || racks < min(goal, p.racks, 2) {
			return Scatter
		}
	}
	return Nothing
}

// Plan returns the next step for a chunk, if there is one whose target is not busy.
func (p *Planner) Plan(goal int, holders []cluster.Holder, busy func(cluster.Num) bool) (Change, bool) {
	need := p.Assess(goal, holders)
	switch need {
	case Nothing:
		return Change{}, false
	case Mend:
		return Change{}, true
	case Trim:
		return Change{Drop: surplus(holders)}, true
	}
	accepts := func(s *cluster.Server) bool { return s.Accepts(p.chunkSize) }
	best := Pick(p.servers, holders, accepts)
	if best == nil {
		return Change{}, false
	}
	// An idle server will do instead of the best, but not at the cost of spread.
	bestRack, bestHost := crowding(best, holders)
	change := Change{Add: Pick(p.servers, holders, func(s *cluster.Server) bool {
		rack, host := crowding(s, holders)
		return accepts(s) && !busy(s.Num) && s.Unreachable == best.Unreachable && rack <= bestRack && host <= bestHost
	})}
	if change.Add == nil || need != Scatter {
		return change, change.Add != nil
	}
	change.Drop = surplus(append(slices.Clone(holders), cluster.Holder{Server: change.Add}))
	hosts, racks := change.gain(holders)
	return change, hosts > 0 || hosts == 0 && racks > 0
}

// gain returns how a move would change the spread.
func (c Change) gain(holders []cluster.Holder) (hosts, racks int) {
	after := append(slices.Clone(holders), cluster.Holder{Server: c.Add})
	after = slices.DeleteFunc(after, func(h cluster.Holder) bool { return h.Num == c.Drop.Num })
	hostsBefore, racksBefore := spread(holders)
	hosts, racks = spread(after)
	return hosts - hostsBefore, racks - racksBefore
}
