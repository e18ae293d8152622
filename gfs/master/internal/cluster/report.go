package cluster

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Heartbeat takes in a server's news, and answers with what it should delete.
func (r *Registry) Heartbeat(req *gfsv1.HeartbeatRequest) (*gfsv1.HeartbeatResponse, error) {
	report := req.GetReport()
	if n := len(report.GetHandles()); n != len(report.GetVersions()) || n != len(report.GetStates()) {
		return nil, fault.Errorf(fault.Invalid, "the columns of a report differ in length")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	m, level := r.byID[req.GetServerId()], r.level()
	switch {
	case m != nil && m.server.Live && m.incarnation != req.GetIncarnation():
		return nil, fault.Errorf(fault.Invalid, "the chunkserver at %s has the same ID as this one; was its directory copied?", m.server.Addr)
	case m == nil || m.session != req.GetSession():
		return nil, fault.Errorf(fault.Stale, "the chunkserver must register again")
	case m.server.Level < level: // it was taken for dead when the level rose
		return nil, errTooOld(m.server.Level, level)
	case req.GetSequence() <= m.sequence:
		return nil, fault.Errorf(fault.Unavailable, "a later heartbeat has arrived")
	}
	if !m.server.Live {
		r.logger.Info("chunkserver is back", "address", m.server.Addr)
	}
	if !m.server.Live || !m.audited {
		r.alarms++
	}
	r.recall(m)
	m.noteTraffic(req.GetTraffic())
	m.sequence, m.silence, m.suspect = req.GetSequence(), 0, false
	m.server.Live, m.server.Disks = true, req.GetDisks()

	resp := &gfsv1.HeartbeatResponse{Audit: r.audit, Leading: r.leading, FeatureLevel: uint32(level)}
	r.namespace.Read(func(state *namespace.State) {
		for i, handle := range report.GetHandles() {
			r.note(state, m, namespace.Handle(handle), report.GetVersions()[i], report.GetStates()[i])
		}
		if !req.GetMore() {
			m.reported, m.audited = true, m.audited || req.GetAudit() == r.audit
		}
		resp.Deletions = r.collect(state, m)
	})
	for handle := range m.recheck {
		resp.Recheck = append(resp.Recheck, uint64(handle))
	}
	return resp, nil
}

func (r *Registry) note(state *namespace.State, m *member, handle namespace.Handle, version uint64, condition gfsv1.ReplicaState) {
	delete(m.recheck, handle)
	chunk, exists := state.Chunk(handle)
	both := condition == gfsv1.ReplicaState_REPLICA_STATE_BLANK_AND_DAMAGED
	damaged := both || condition == gfsv1.ReplicaState_REPLICA_STATE_DAMAGED
	blank := both || condition == gfsv1.ReplicaState_REPLICA_STATE_BLANK
	if r.leading && !m.audited && (!exists || version < chunk.Version) {
		r.forget(m, handle) // noted while following; if the report is the older, another comes
	}
	switch {
	case condition == gfsv1.ReplicaState_REPLICA_STATE_GONE, version == 0 && !r.leading:
		r.forget(m, handle)
		delete(m.garbage, handle)
	case !r.leading:
		r.remember(m, handle, damaged)
	case version == 0:
		r.forget(m, handle)
		m.garbage[handle] = struct{}{}
	case !exists:
		m.garbage[handle] = struct{}{}
		// A blank replica is a creation that a crash kept out of the log.
		if !blank && !state.Accounts(handle) {
			m.unknown++
			r.halt.holder = cmp.Or(r.halt.holder, m.server.Addr)
		}
	case version < chunk.Version:
		// The location stays: the report may be older than the round that set it.
		m.garbage[handle] = struct{}{}
	default:
		if damaged {
			r.alarms++
		}
		r.remember(m, handle, damaged)
	}
}

func (r *Registry) remember(m *member, handle namespace.Handle, damaged bool) {
	delete(m.garbage, handle)
	if r.table.put(handle, newReplica(m.server.Num, damaged)) {
		m.server.Replicas++
	}
}

func (r *Registry) forget(m *member, handle namespace.Handle) {
	if r.table.remove(handle, m.server.Num) {
		m.server.Replicas--
		r.alarms++
	}
}

// Set records who confirmed the version that has just been logged. Every other
// replica of the chunk is stale from now on.
//
// A report may have come in since a server confirmed, so reports have the last
// word: only they clear damage, and a holder that they do not show is asked again.
func (r *Registry) Set(handle namespace.Handle, holders []Holder) {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.table.Append(nil, handle)
	r.discard(handle)
	for _, holder := range holders {
		r.remember(r.servers[holder.Num-1], handle, holder.Damaged || slices.Contains(before, newReplica(holder.Num, true)))
		r.askAgain(handle, holder, indexOf(before, holder.Num) >= 0)
	}
	if len(holders) != len(before) && len(before) > 0 {
		r.alarms++
	}
	r.namespace.Read(func(state *namespace.State) {
		if _, exists := state.Chunk(handle); !exists {
			r.discard(handle) // freed between the log and here
		}
	})
}

// maxRechecks bounds the questions that are kept for a server which is taken for dead.
const maxRechecks = 4096

// askAgain has a holder report, unless it has. So must any other server that has
// registered at its address, since that may be the one which answered there.
func (r *Registry) askAgain(handle namespace.Handle, holder Holder, reported bool) {
	for _, m := range r.servers {
		doubtful := m.server.Addr == holder.Addr && (m.server.Num != holder.Num || !reported)
		if doubtful && m.server.Level > release.First { // an older build would never answer
			m.recheck[handle] = struct{}{}
		}
		if !m.server.Live && len(m.recheck) > maxRechecks {
			m.session = rand.Uint64() // if it ever calls again, it must register, and report everything
			clear(m.recheck)
		}
	}
}

// Disown forgets a replica whose server has said that it is stale or absent.
func (r *Registry) Disown(handle namespace.Handle, server Num) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m := r.servers[server-1]
	r.forget(m, handle)
	m.garbage[handle] = struct{}{}
}

// MarkDamaged flags a replica ahead of its server's next heartbeat.
func (r *Registry) MarkDamaged(handle namespace.Handle, server Num) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if indexOf(r.table.Append(nil, handle), server) >= 0 {
		r.table.put(handle, newReplica(server, true))
		r.alarms++
	}
}
