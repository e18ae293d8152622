package cluster

import (
	"slices"
	"time"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// keptSamples is ten minutes of ticks at the usual interval.
	keptSamples = 600
	// rateWeight is the last tick's share in a rate. A tick may see two heartbeats or none.
	rateWeight = 0.25
)

// Traffic is bytes read and written, or as many a second.
type Traffic struct{ Read, Written int64 }

// Message returns it as the protocol has it.
func (t Traffic) Message() *gfsv1.Traffic { return &gfsv1.Traffic{Read: t.Read, Written: t.Written} }

func (t Traffic) plus(u Traffic) Traffic  { return Traffic{t.Read + u.Read, t.Written + u.Written} }
func (t Traffic) minus(u Traffic) Traffic { return Traffic{t.Read - u.Read, t.Written - u.Written} }

// noteTraffic takes in a heartbeat's counts. The first of a session is only a
// base, since nobody knows when those bytes moved.
func (m *member) noteTraffic(counts *gfsv1.Traffic) {
	total := Traffic{counts.GetRead(), counts.GetWritten()}
	if m.sequence > 0 {
		m.sinceTick = m.sinceTick.plus(total.minus(m.server.Traffic))
	}
	m.server.Traffic = total
}

// sampleTraffic ends a tick.
func (r *Registry) sampleTraffic() {
	fade := func(rate, bytes int64) int64 {
		return int64((1-rateWeight)*float64(rate) + rateWeight*float64(bytes)/r.Interval().Seconds())
	}
	for _, m := range r.servers {
		m.server.Rate = Traffic{fade(m.server.Rate.Read, m.sinceTick.Read), fade(m.server.Rate.Written, m.sinceTick.Written)}
		r.traffic, m.sinceTick = r.traffic.plus(m.sinceTick), Traffic{}
	}
	if len(r.samples) == keptSamples {
		r.samples = r.samples[1:]
	}
	r.samples = append(r.samples, &gfsv1.TrafficSample{Time: time.Now().UnixNano(), Total: r.traffic.Message()})
}

// TrafficHistory returns a sample for each of the last ticks, oldest first.
func (r *Registry) TrafficHistory() []*gfsv1.TrafficSample {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Clone(r.samples)
}
