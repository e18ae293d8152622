package cluster

import "fmt"

// halt stops all deletion, since a server holds chunks that this master never
// created. A master that was restored from a backup sees that. So does one that
// has lost the lead and does not know it yet, which is no cause for alarm.
type halt struct {
	holder    string // the address of the first such server, or empty
	confirmed bool   // the master has since been found to lead
}

// Doubts reports whether deletion is halted, and nobody has been told.
func (r *Registry) Doubts() bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.halt.holder != "" && !r.halt.confirmed
}

// ConfirmDoubts raises the alarm. The caller has confirmed, after Doubts, that this master still leads.
func (r *Registry) ConfirmDoubts() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.halt.holder != "" && !r.halt.confirmed {
		r.halt.confirmed = true
		r.logger.Error("deletion is halted: a chunkserver holds chunks that this master never created", "address", r.halt.holder)
	}
}

// Halted says why nothing is being deleted, or returns "".
func (r *Registry) Halted() string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if !r.halt.confirmed {
		return ""
	}
	unknown := 0
	for _, m := range r.servers {
		unknown += m.unknown
	}
	return fmt.Sprintf("deletion is halted: chunkservers hold %d replicas of chunks that this master never created, so its directory is an old backup; "+
		"restore a newer one, or give those chunks up with `gfs fsck --discard-unknown`", unknown)
}

// Resume lifts a halt, once the log accounts for the unknown chunks.
func (r *Registry) Resume() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.halt = halt{}
	for _, m := range r.servers {
		m.unknown = 0
	}
}
