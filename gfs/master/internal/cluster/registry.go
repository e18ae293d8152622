// Package cluster is what the master learns from chunkservers and does not
// log: who is alive, where each replica is, and which ones are garbage.
package cluster

import (
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Namespace gives access to the logged state. The registry calls it with its
// own lock held, so nothing may call the registry from inside Read.
type Namespace interface {
	Read(func(*namespace.State))
}

// Registry tracks the chunkservers. It measures time in calls of Tick, so a
// master that was paused holds nobody's silence against them.
type Registry struct {
	namespace Namespace
	logger    *slog.Logger
	deadAfter time.Duration

	mu       sync.RWMutex
	servers  []*member // by Num - 1
	byID     map[string]*member
	table    Table
	reserved map[namespace.Handle]bool // being created, and not logged yet
	uptime   time.Duration
	halt     halt
	alarms   uint64

	leading  bool
	audit    uint64 // changes with the role
	auditAge time.Duration

	traffic Traffic // of all servers, up to the last tick
	samples []*gfsv1.TrafficSample
}

// member is a server and its current session.
type member struct {
	server      Server // without the fields that snapshot derives
	incarnation uint64
	session     uint64
	sequence    uint64
	silence     time.Duration
	suspect     bool
	unreachable time.Duration // for how much longer it counts as such
	reported    bool          // its first, full report has ended
	audited     bool          // so has one since the role changed
	unknown     int           // replicas of chunks that this master never created
	sinceTick   Traffic
	// garbage is stale or orphaned, and stays here until the server reports it gone.
	garbage map[namespace.Handle]struct{}
	// recheck is asked for in every answer, until the server has reported on it.
	recheck map[namespace.Handle]struct{}
}

// NewRegistry returns that of a follower who knows no server.
func NewRegistry(ns Namespace, deadAfter time.Duration, logger *slog.Logger) *Registry {
	return &Registry{
		namespace: ns, logger: logger, deadAfter: deadAfter,
		byID: map[string]*member{}, reserved: map[namespace.Handle]bool{},
	}
}

// Interval is the time between heartbeats, and between calls of Tick.
func (r *Registry) Interval() time.Duration { return min(r.deadAfter/10, time.Second) }

// Register starts a session, in which the server reports all it holds afresh.
func (r *Registry) Register(req *gfsv1.RegisterRequest) (*gfsv1.RegisterResponse, error) {
	var settings namespace.Settings
	r.namespace.Read(func(state *namespace.State) { settings = state.Settings() })
	if id := req.GetClusterId(); id != "" && id != settings.ClusterID {
		return nil, fault.Errorf(fault.Invalid, "this chunkserver's data belongs to cluster %s but the master serves cluster %s; check --master and both --dir", id, settings.ClusterID)
	}
	level := r.level()
	if knows := release.LevelOf(req.GetFeatureLevel()); knows < level {
		return nil, errTooOld(knows, level)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	m := r.byID[req.GetServerId()]
	if m == nil {
		if len(r.servers) == maxServers {
			return nil, fault.Errorf(fault.TooLarge, "a master can know at most %d chunkservers", maxServers)
		}
		m = &member{server: Server{Num: Num(len(r.servers) + 1), ID: req.GetServerId()}}
		r.servers, r.byID[m.server.ID] = append(r.servers, m), m
	}
	if m.server.Replicas > 0 {
		r.table.removeServer(m.server.Num)
	}
	at := req.GetLocation()
	for _, other := range r.servers {
		if other.server.Addr == at.GetAddress() {
			other.server.Live = false // whoever was there has made way
		}
	}
	*m = member{
		server:      Server{Num: m.server.Num, ID: m.server.ID, Addr: at.GetAddress(), Host: at.GetHost(), Rack: at.GetRack(), Live: true},
		incarnation: req.GetIncarnation(), session: rand.Uint64(),
		garbage: map[namespace.Handle]struct{}{}, recheck: map[namespace.Handle]struct{}{},
	}
	m.server.Version, m.server.Level = req.GetVersion(), release.LevelOf(req.GetFeatureLevel())
	r.alarms++
	r.logger.Info("chunkserver registered", "address", m.server.Addr, "host", m.server.Host, "rack", m.server.Rack)
	return &gfsv1.RegisterResponse{
		ClusterId: settings.ClusterID, ChunkSize: settings.ChunkSize, Session: m.session, Audit: r.audit,
		HeartbeatInterval: int64(r.Interval()), DeadAfter: int64(r.deadAfter), FeatureLevel: uint32(level),
	}, nil
}

// Tick lets one Interval pass.
func (r *Registry) Tick() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.uptime += r.Interval()
	r.auditAge += r.Interval()
	r.sampleTraffic()
	for _, m := range r.servers {
		m.server.Recent *= 0.8
		m.unreachable = max(m.unreachable-r.Interval(), 0)
		if m.silence += r.Interval(); m.server.Live && m.silence > r.deadAfter {
			m.server.Live = false
			r.alarms++
			r.logger.Warn("chunkserver is dead", "address", m.server.Addr, "replicas", m.server.Replicas)
		}
	}
}

// Suspect keeps new work from a server until its next heartbeat.
func (r *Registry) Suspect(server Num) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.servers[server-1].suspect = true
}

// SetUnreachable records how a copy went. A server can send heartbeats and yet
// take no calls, behind a firewall or with a wrong address.
func (r *Registry) SetUnreachable(server Num, failed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.servers[server-1].unreachable = 0; failed {
		r.servers[server-1].unreachable = 4 * r.deadAfter // longer than a failed repair rests
	}
}

// NoteCreation counts a new replica against a server.
func (r *Registry) NoteCreation(server Num) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.servers[server-1].server.Recent++
}

// AwaitingReports reports whether more replicas are likely to be known in a moment.
func (r *Registry) AwaitingReports() bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	moment := min(r.deadAfter, 5*time.Second)
	return r.uptime < moment || r.reporting() || r.auditAge < moment && r.auditing()
}

// Settled reports whether every server has had its chance to report, so that a
// replica that is not known can be taken for lost.
func (r *Registry) Settled() bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.uptime >= r.deadAfter && !r.auditing()
}

func (r *Registry) reporting() bool {
	for _, m := range r.servers {
		if m.server.Live && !m.reported {
			return true
		}
	}
	return false
}

// Alarms counts the events that may have left a chunk in need of repair.
func (r *Registry) Alarms() uint64 {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.alarms
}

func (r *Registry) draining() (ids map[string]bool) {
	r.namespace.Read(func(state *namespace.State) { ids = state.Draining() })
	return ids
}

func (r *Registry) snapshot(m *member, draining map[string]bool) Server {
	const missedHeartbeats = 4
	s := m.server
	s.Responsive = s.Live && m.reported && !m.suspect && m.silence <= missedHeartbeats*r.Interval()
	s.Draining, s.Unreachable = draining[s.ID], m.unreachable > 0
	return s
}

func (r *Registry) snapshots() []Server {
	servers, draining := make([]Server, len(r.servers)), r.draining()
	for i, m := range r.servers {
		servers[i] = r.snapshot(m, draining)
	}
	return servers
}

// Servers returns every server that has registered, by Num - 1.
func (r *Registry) Servers() []Server {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.snapshots()
}

// View returns the servers, and a copy of the locations made in constant time.
func (r *Registry) View() View {
	r.mu.Lock()
	defer r.mu.Unlock()
	return View{r.snapshots(), r.table.clone()}
}

// Holders returns the live servers that have a current replica of a chunk.
func (r *Registry) Holders(handle namespace.Handle) []Holder {
	r.mu.RLock()
	defer r.mu.RUnlock()
	var holders []Holder
	draining := r.draining()
	for _, replica := range r.table.Append(make([]Replica, 0, 8), handle) {
		if m := r.servers[replica.Server()-1]; m.server.Live {
			holders = append(holders, Holder{new(r.snapshot(m, draining)), replica.Damaged()})
		}
	}
	return holders
}
