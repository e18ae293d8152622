package protocol

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A round brings a set of replicas to one new version and one content:
//
//  1. Each member durably takes a version that nobody has used, which ends any
//     older lease: a write needs every replica of its lease.
//  2. The most advanced member is the reference, and the others copy what differs.
//  3. Only then may the version be logged, which makes all other replicas stale.
//
// If anyone fails, it starts again without them and with a fresh version, so a
// logged version is held by exactly the replicas that confirmed it. A round
// that is never logged does no harm: every current replica has every
// acknowledged write.
//
// The task holds the chunk's lock from begin until it has logged the outcome.
type round struct {
	*Task
	handle namespace.Handle
	logged namespace.Chunk // of copyOf, if that is set
	goal   int

	create bool             // the handle is new
	copyOf namespace.Handle // members start it as a local copy of this chunk
	verify bool             // members read every block

	members []cluster.Holder
	clones  []cluster.Holder // have no replica yet
	failed  []cluster.Num
	cause   error // the last failure

	version uint64
	reached *gfsv1.Position // the reference's
}

// begin returns a round on the holders of a chunk. It refuses while some have
// yet to report, since the round would leave them stale.
func (t *Task) begin(handle namespace.Handle, logged namespace.Chunk, goal int) (*round, error) {
	r := &round{Task: t, handle: handle, logged: logged, goal: goal, members: t.registry.Holders(handle)}
	if len(r.members) < int(logged.Copies) && t.registry.AwaitingReports() {
		return nil, errAwaitingReports
	}
	return r, nil
}

var errAwaitingReports = fault.Errorf(fault.Unavailable, "the master is waiting for chunkservers to report")

// run repeats until an attempt succeeds. Before each, prepare may add servers or give up.
func (r *round) run(prepare func() error) (err error) {
	for {
		if err := prepare(); err != nil {
			return err
		}
		if r.version, err = r.log.NewVersion(); err != nil {
			return err
		}
		failures := len(r.failed)
		positions := r.fence()
		if len(r.failed) == failures {
			r.level(positions)
		}
		if len(r.failed) == failures {
			return nil
		}
		gone := func(h cluster.Holder) bool { return slices.Contains(r.failed, h.Num) }
		r.members, r.clones = slices.DeleteFunc(r.members, gone), slices.DeleteFunc(r.clones, gone)
	}
}

func (r *round) fail(server *cluster.Server, err error) {
	r.failed, r.cause = append(r.failed, server.Num), err
	if fault.KindOf(err) == fault.Unavailable {
		r.registry.Suspect(server.Num)
	}
}

// fence is step 1. It returns how far each member had got.
func (r *round) fence() []*gfsv1.Position {
	req := &gfsv1.FenceRequest{Chunk: r.ref(r.handle, r.version), MinVersion: r.logged.Version, Create: r.create, CopyOf: uint64(r.copyOf)}
	timeout := callTimeout
	if r.copyOf != 0 {
		timeout = copyTimeout
	}
	calls := make([]*Call, len(r.members))
	for i, member := range r.members {
		calls[i] = &Call{To: member.Server, Request: req, Timeout: timeout}
	}
	delete(r.leases, r.handle)
	r.ask(calls...)

	positions := make([]*gfsv1.Position, len(calls))
	for i, call := range calls {
		resp := replyOf[*gfsv1.FenceResponse](call)
		positions[i], r.members[i].Damaged = resp.GetPosition(), resp.GetDamaged()
		r.Hear(resp.GetLease())
		if call.err != nil {
			r.fail(call.To, call.err)
		}
		if fault.KindOf(call.err) == fault.Stale && !r.create {
			r.registry.Disown(r.handle, call.To.Num)
		}
	}
	return positions
}

func comparePositions(a, b *gfsv1.Position) int {
	return cmp.Or(cmp.Compare(a.GetLength(), b.GetLength()), cmp.Compare(a.GetVersion(), b.GetVersion()), cmp.Compare(a.GetSerial(), b.GetSerial()))
}

// level is step 2. It makes every member and clone equal to the reference.
// A clone that succeeds is a member from then on.
func (r *round) level(positions []*gfsv1.Position) {
	r.reached = slices.MaxFunc(positions, comparePositions)
	reference := r.members[slices.Index(positions, r.reached)]
	members, holders := len(r.members), r.holders()
	calls := make([]*Call, len(holders))
	for i, member := range r.members {
		if member.Damaged || r.verify {
			calls[i] = r.catchUp(member, reference, gfsv1.CatchUpMode_CATCH_UP_MODE_REPAIR)
		} else if positions[i].GetDigest() != r.reached.GetDigest() {
			calls[i] = r.catchUp(member, reference, gfsv1.CatchUpMode_CATCH_UP_MODE_RECONCILE)
		}
	}
	for i, clone := range r.clones {
		calls[members+i] = r.catchUp(clone, reference, gfsv1.CatchUpMode_CATCH_UP_MODE_INSTALL)
	}
	r.ask(calls...)

	r.members, r.clones = nil, nil
	for i, call := range calls {
		if call != nil && call.err == nil {
			holders[i].Damaged = replyOf[*gfsv1.CatchUpResponse](call).GetDamaged()
		} else if call != nil {
			r.blame(call, reference, i < members)
		}
		if i < members || call.err == nil {
			r.members = append(r.members, holders[i])
		} else {
			r.clones = append(r.clones, holders[i])
		}
	}
}

func (r *round) catchUp(h, reference cluster.Holder, mode gfsv1.CatchUpMode) *Call {
	req := &gfsv1.CatchUpRequest{Chunk: r.ref(r.handle, r.version), Mode: mode, Sources: r.sources(r.handle, h.Server, reference, r.members)}
	// A block that a clone lacks can be had later from a stale replica, but only
	// if that has the same bytes, and the replicas of an open chunk may differ.
	req.Whole = r.logged.Open
	if !r.create {
		req.LoggedVersion = r.logged.Version
	}
	return &Call{To: h.Server, Request: req, Timeout: copyTimeout}
}

// blame decides who is at fault for a catch-up that failed.
func (r *round) blame(call *Call, reference cluster.Holder, isMember bool) {
	if fault.Culprit(call.err) == reference.Addr || fault.KindOf(call.err) == fault.Corrupt && isMember {
		// What only the reference has was never acknowledged, so it can go instead.
		r.fail(reference.Server, call.err)
	} else {
		r.fail(call.To, call.err)
	}
}

// damaged returns a member with a bad block that levelling could not replace, or nil.
func (r *round) damaged() *cluster.Server {
	for _, h := range r.members {
		if h.Damaged {
			return h.Server
		}
	}
	return nil
}

// sources lists where a server can get blocks, the reference first. Its own stale
// replica is not among them: a clone replaces that, and a crash in between would
// lose a block that nobody else has. The members take such a block first.
func (c *Core) sources(handle namespace.Handle, to *cluster.Server, reference cluster.Holder, holders []cluster.Holder) []string {
	addrs := []string{reference.Addr}
	for _, h := range holders {
		if h.Num != reference.Num {
			addrs = append(addrs, h.Addr)
		}
	}
	donors := slices.DeleteFunc(c.registry.Donors(handle), func(addr string) bool { return addr == to.Addr })
	return append(addrs, donors...)
}

func (r *round) holders() []cluster.Holder { return slices.Concat(r.members, r.clones) }

// agreement is the outcome of a run that succeeded, for step 3.
func (r *round) agreement() agreement {
	return agreement{handle: r.handle, logged: r.logged, goal: r.goal, version: r.version, length: r.reached.GetLength(), holders: r.holders()}
}

// setAside removes and returns the members that match.
func (r *round) setAside(match func(cluster.Holder) bool) (aside []cluster.Holder) {
	r.members = slices.DeleteFunc(r.members, func(h cluster.Holder) bool {
		if match(h) {
			aside = append(aside, h)
		}
		return match(h)
	})
	return aside
}

// recall moves one server back from a list that setAside made.
func (r *round) recall(aside *[]cluster.Holder) bool {
	if len(*aside) == 0 {
		return false
	}
	r.members, *aside = append(r.members, (*aside)[0]), (*aside)[1:]
	return true
}

func unresponsive(h cluster.Holder) bool { return !h.Responsive }

func (r *round) errNoReplica() error {
	if r.cause != nil {
		return fault.Errorf(fault.Unavailable, "no replica of chunk %x is usable: %v", r.handle, r.cause)
	}
	return fault.Errorf(fault.Unavailable, "no live chunkserver holds chunk %x", r.handle)
}
