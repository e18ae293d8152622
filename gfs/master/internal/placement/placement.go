// Package placement decides where replicas belong. Its functions are pure.
package placement

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
)

// fullnessWeight is how many recent creations a full disk counts for.
const fullnessWeight = 20

// crowding counts the other replicas that a server's rack and host would take with them.
func crowding(s *cluster.Server, holders []cluster.Holder) (rack, host int) {
	for _, h := range holders {
		if h.Num == s.Num || h.Draining {
			continue
		}
		if h.Rack == s.Rack {
			rack++
		}
		if h.Host == s.Host {
			host++
		}
	}
	return rack, host
}

// compare orders two homes for a replica, the better first: reachable, then
// apart from the other replicas, then by cost.
func compare(a, b *cluster.Server, holders []cluster.Holder, cost func(*cluster.Server) float64) int {
	if a.Unreachable && !b.Unreachable {
		return 1
	} else if b.Unreachable && !a.Unreachable {
		return -1
	}
	rackA, hostA := crowding(a, holders)
	rackB, hostB := crowding(b, holders)
	return cmp.Or(cmp.Compare(hostA, hostB), cmp.Compare(rackA, rackB), cmp.Compare(cost(a), cost(b)), cmp.Compare(a.Replicas, b.Replicas))
}

func holds(holders []cluster.Holder, server cluster.Num) bool {
	return slices.ContainsFunc(holders, func(h cluster.Holder) bool { return h.Num == server })
}

// Pick returns the best server for one more replica among those that usable admits, or nil.
func Pick(servers []cluster.Server, holders []cluster.Holder, usable func(*cluster.Server) bool) *cluster.Server {
	cost := func(s *cluster.Server) float64 { return s.Recent + fullnessWeight*s.Fullness() }
	var best *cluster.Server
	for i := range servers {
		if s := &servers[i]; usable(s) && !holds(holders, s.Num) && (best == nil || compare(s, best, holders, cost) < 0) {
			best = s
		}
	}
	return best
}

// surplus returns the replica that is best given up: one on a draining server,
// else the most crowded, else the one on the fullest server.
func surplus(holders []cluster.Holder) *cluster.Server {
	if i := slices.IndexFunc(holders, func(h cluster.Holder) bool { return h.Draining }); i >= 0 {
		return holders[i].Server
	}
	return slices.MaxFunc(holders, func(a, b cluster.Holder) int {
		return compare(a.Server, b.Server, holders, (*cluster.Server).Fullness)
	}).Server
}

// spread counts the hosts that hold a chunk, and its racks up to two: a second
// rack survives the loss of one, and a third is not worth a copy.
func spread(holders []cluster.Holder) (hosts, racks int) {
	for i, h := range holders {
		if rack, host := crowding(h.Server, holders[:i]); !h.Draining {
			hosts += 1 - min(host, 1)
			racks += 1 - min(rack, 1)
		}
	}
	return hosts, min(racks, 2)
}
