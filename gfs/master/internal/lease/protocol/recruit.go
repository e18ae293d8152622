package protocol

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
	"github.com/gfskit/gfskit/internal/fault"
)

// recruiter finds enough servers for a lease. A chunk that is short of a quorum
// is copied on the spot: it blocks a client, so it goes before any other repair.
type recruiter struct {
	*round
	avoid           []string
	silent, avoided []cluster.Holder
}

func newRecruiter(r *round, avoid []string) *recruiter {
	c := &recruiter{round: r, avoid: avoid}
	c.avoided = r.setAside(func(h cluster.Holder) bool { return slices.Contains(avoid, h.Addr) })
	c.silent = r.setAside(unresponsive)
	return c
}

func (c *recruiter) prepare() error {
	if c.create && c.copyOf == 0 {
		return c.placeNew()
	}
	if len(c.members) == 0 && !c.recall(&c.silent) && !c.recall(&c.avoided) {
		if fault.KindOf(c.cause) == fault.NoSpace {
			return c.cause
		}
		return c.errNoReplica()
	}
	for len(c.holders()) < namespace.Quorum(c.goal) {
		if !c.recall(&c.silent) && !c.add(&c.clones, c.avoid) && !c.recall(&c.avoided) {
			return c.errTooFew()
		}
	}
	return nil
}

// prepareWithoutCopies gets as near to a quorum as the replicas that exist allow.
func (c *recruiter) prepareWithoutCopies() error {
	for len(c.members) < namespace.Quorum(c.goal) && len(c.silent) > 0 {
		c.recall(&c.silent)
	}
	if len(c.members) == 0 {
		return c.errNoReplica()
	}
	return nil
}

func (c *recruiter) placeNew() error {
	for len(c.members) < c.goal {
		if !c.add(&c.members, c.avoid) && (len(c.members) >= namespace.Quorum(c.goal) || !c.add(&c.members, nil)) {
			break
		}
	}
	switch {
	case len(c.members) < c.goal && len(c.registry.Servers()) < c.goal && c.registry.AwaitingReports():
		return errAwaitingReports
	case len(c.members) < namespace.Quorum(c.goal):
		return c.errTooFew()
	}
	return nil
}

func (c *recruiter) add(to *[]cluster.Holder, avoid []string) bool {
	server := placement.Pick(c.registry.Servers(), c.holders(), func(s *cluster.Server) bool {
		return s.Accepts(c.settings.ChunkSize) && !slices.Contains(c.failed, s.Num) && !slices.Contains(avoid, s.Addr)
	})
	if server != nil {
		c.registry.NoteCreation(server.Num)
		*to = append(*to, cluster.Holder{Server: server})
	}
	return server != nil
}

func (c *recruiter) errTooFew() error {
	usable, need, full := len(c.holders()), namespace.Quorum(c.goal), 0
	for _, s := range c.registry.Servers() {
		if s.Responsive && !s.Draining && !s.HasRoom(c.settings.ChunkSize) {
			full++
		}
	}
	switch kind := fault.KindOf(c.cause); {
	case kind == fault.Corrupt:
		return c.cause
	case kind == fault.NoSpace || usable+full >= need:
		return fault.Errorf(fault.NoSpace, "no space left on the chunkservers; empty the trash or add a disk")
	}
	return fault.Errorf(fault.Unavailable, "a write at replication %d needs %d live chunkservers and has %d", c.goal, need, usable)
}
