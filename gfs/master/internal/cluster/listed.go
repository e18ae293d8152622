package cluster

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
)

// Addressed returns one server for each address, by rack, host and address. It
// leaves out dead servers whose addresses have passed to others.
func (r *Registry) Addressed() []Server {
	servers, byAddr := r.Servers(), map[string]Server{}
	for _, s := range servers {
		if !byAddr[s.Addr].Live {
			byAddr[s.Addr] = s
		}
	}
	servers = slices.DeleteFunc(servers, func(s Server) bool { return byAddr[s.Addr].Num != s.Num })
	slices.SortFunc(servers, func(a, b Server) int {
		return cmp.Or(cmp.Compare(a.Rack, b.Rack), cmp.Compare(a.Host, b.Host), cmp.Compare(a.Addr, b.Addr))
	})
	return servers
}

// Listed returns the servers of status and metrics: those of Addressed that are not forgotten.
func (r *Registry) Listed() []Server {
	return slices.DeleteFunc(r.Addressed(), func(s Server) bool { return s.Forgotten })
}

// Forget takes the servers at an address off the list, and changes nothing else:
// one that comes back is listed again, and its replicas count. A leader refuses
// a server that is in use. A follower may be behind, so it takes the leader's word.
func (r *Registry) Forget(addr string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	there := slices.DeleteFunc(slices.Clone(r.servers), func(m *member) bool { return m.server.Addr != addr })
	if len(there) == 0 {
		return fault.Errorf(fault.NotExist, "no chunkserver has that address; `gfs status` lists them")
	}
	draining := r.draining()
	for _, m := range there {
		switch {
		case !r.leading || !m.server.Live:
		case !draining[m.server.ID]:
			return fault.Errorf(fault.Invalid, "that chunkserver is live; drain it first, or stop it and wait %v for it to count as dead", r.deadAfter)
		case !m.audited:
			return fault.Errorf(fault.Unavailable, "that chunkserver has yet to report what it holds")
		case m.server.Replicas > 0:
			return fault.Errorf(fault.Invalid, "that chunkserver still holds %d replicas; wait for `gfs drain` to end", m.server.Replicas)
		}
	}
	for _, m := range there {
		m.server.Forgotten = true
	}
	return nil
}

// recall lists a server again that has sent a heartbeat, unless it is drained and only waits to be stopped.
func (r *Registry) recall(m *member) {
	m.server.Forgotten = m.server.Forgotten && m.server.Live && r.draining()[m.server.ID]
}
