package placement

import (
	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
)

// A server is evened out only when it is this far from its fair share, both in
// proportion and in chunks, so that ordinary unevenness causes no traffic.
const (
	tolerance       = 0.1
	toleranceChunks = 2
)

// Balancer plans moves from servers with more than their share of the bytes to
// those with less. A share is in proportion to capacity.
type Balancer struct {
	servers []cluster.Server
	excess  []float64 // bytes above the share, by Num - 1, after the moves so far
	slack   []float64
}

// NewBalancer takes the bytes on each server, by Num - 1.
func (p *Planner) NewBalancer(stored []int64) *Balancer {
	b := &Balancer{p.servers, make([]float64, len(stored)), make([]float64, len(stored))}
	var bytes, capacity float64
	for i, s := range p.servers {
		if _, size := s.Space(); s.Responsive && !s.Draining {
			bytes, capacity = bytes+float64(stored[i]), capacity+float64(size)
		}
	}
	for i, s := range p.servers {
		if _, size := s.Space(); s.Responsive && !s.Draining && size > 0 {
			share := bytes * float64(size) / capacity
			b.excess[i] = float64(stored[i]) - share
			b.slack[i] = max(tolerance*share, float64(toleranceChunks*p.chunkSize))
			if !s.Accepts(p.chunkSize) {
				b.excess[i] = max(b.excess[i], 0)
			}
		}
	}
	return b
}

// Move returns a move of a healthy chunk that evens the cluster out, and counts it as made.
func (b *Balancer) Move(length int64, holders []cluster.Holder) (Change, bool) {
	var best Change
	widest := 2 * float64(length) // any narrower, and the move would only turn the gap round
	for _, from := range holders {
		for to := range b.servers {
			over, under := b.excess[from.Num-1], -b.excess[to]
			outlier := over > b.slack[from.Num-1] || under > b.slack[to]
			if over <= 0 || under <= 0 || !outlier || over+under < widest || holds(holders, b.servers[to].Num) {
				continue
			}
			change := Change{Add: &b.servers[to], Drop: from.Server}
			if hosts, racks := change.gain(holders); hosts >= 0 && racks >= 0 {
				best, widest = change, over+under
			}
		}
	}
	if best.Add == nil || length == 0 {
		return Change{}, false
	}
	b.excess[best.Drop.Num-1] -= float64(length)
	b.excess[best.Add.Num-1] += float64(length)
	return best, true
}
