package simulation

import (
	"log/slog"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	interval  = time.Second // between ticks
	deadAfter = 10 * interval
	leaseTerm = 4 * interval
)

var (
	origin = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	silent = slog.New(slog.DiscardHandler)
)

// master is one of those that take turns to lead. The rest of their majority is
// always there, so the log is one state, which only the leader can change.
type master struct {
	*process
	registry *cluster.Registry
	skew     time.Duration // of its clock
	reign    *reign        // nil unless it believes that it leads
	// behind is the log as it was when the master was deposed, until it finds out.
	behind *namespace.State
}

func (w *world) newMaster(name string) *master {
	m := &master{process: w.newProcess(name)}
	m.start()
	return m
}

func (m *master) start() {
	m.up, m.registry = true, cluster.NewRegistry(m, deadAfter, silent)
}

func (m *master) crash() {
	m.resign()
	m.die()
}

// Read gives the log as far as this master knows it.
func (m *master) Read(read func(*namespace.State)) {
	if m.behind != nil {
		read(m.behind)
	} else {
		read(m.log)
	}
}

func (m *master) clock() time.Time { return origin.Add(m.now + m.skew) }

// leads reports whether the majority would confirm it.
func (m *master) leads() bool { return m.reign != nil && m.behind == nil }

func (w *world) leader() *master {
	for _, m := range w.masters {
		if m.leads() {
			return m
		}
	}
	return nil
}

// depose takes the lead from a master, which goes on as if it had it.
func (m *master) depose() { m.behind = m.log.Clone() }

// resign ends the master's reign, if it has one.
func (m *master) resign() {
	if m.reign != nil {
		m.reign.end()
		m.failRequests()
		m.reign, m.behind = nil, nil
		m.registry.Follow()
	}
}

func (m *master) tick() {
	if !m.up {
		return
	}
	m.registry.Tick()
	if m.reign != nil {
		m.reign.tick()
	} else if m.chance(0.7) {
		m.soon(m.stand)
	}
}

func (m *master) stand() {
	if m.reign == nil && m.leader() == nil {
		m.lead()
	}
}

func (m *master) heartbeat(req *gfsv1.HeartbeatRequest) (*gfsv1.HeartbeatResponse, error) {
	if r := m.reign; r != nil && len(req.GetLeases()) > 0 {
		r.step(func() { r.core.Extend(req.GetExtend()) })
		for _, report := range req.GetLeases() {
			m.hear(report)
		}
	}
	resp, err := m.registry.Heartbeat(req)
	if err != nil {
		return nil, err
	}
	if !m.leads() {
		resp.Deletions = nil
	} else if m.registry.Doubts() {
		m.fail(0, "%v halts deletion, though nothing was restored from a backup", m)
	}
	return resp, nil
}

func (m *master) hear(report *gfsv1.LeaseReport) {
	if r := m.reign; r != nil {
		r.step(func() { r.core.Hear(report) })
	}
}
