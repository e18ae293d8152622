package cluster

import (
	"math/rand/v2"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// Chunkservers report to every master. A follower's state may be behind their
// reports, so it judges nothing, and only notes who has some version of what.
// That is enough to serve from at once when it comes to lead, since a stale
// replica refuses. Before it repairs or deletes, it has every server report
// again, in an audit.

// Lead makes the registry that of a leader whose state is complete.
func (r *Registry) Lead() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.changeRole(true)
	r.namespace.Read(func(state *namespace.State) {
		if !state.Restarted() {
			r.uptime = max(r.uptime, r.deadAfter) // a new cluster has no reports to wait for
		}
	})
}

// Follow ends Lead. It too starts an audit, for what a deposed leader has misjudged.
func (r *Registry) Follow() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.changeRole(false)
}

func (r *Registry) changeRole(leading bool) {
	r.leading, r.audit, r.auditAge, r.halt = leading, rand.Uint64()|1, 0, halt{}
	r.alarms++
	for _, m := range r.servers {
		m.audited, m.unknown, m.garbage = false, 0, map[namespace.Handle]struct{}{}
	}
}

// auditing reports whether some live server has yet to report all it holds in this role.
func (r *Registry) auditing() bool {
	for _, m := range r.servers {
		if m.server.Live && !m.audited {
			return true
		}
	}
	return false
}
