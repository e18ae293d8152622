package lease

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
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
type round struct {
	*Manager
	life   context.Context // the Manager's, with the ID of the request that began the round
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
	length  int64
}

// run repeats until an attempt succeeds. Before each, prepare may add servers or give up.
func (r *round) run(prepare func() error) error {
	for {
		if err := prepare(); err != nil {
			return err
		}
		var err error
		if r.version, err = r.Store.NewVersion(); err != nil {
			return err
		}
		failures := len(r.failed)
		if positions := r.fence(); len(r.failed) == failures {
			err = r.level(positions)
		}
		if err = cmp.Or(r.life.Err(), err); err != nil || len(r.failed) == failures {
			return err
		}
		gone := func(h cluster.Holder) bool { return slices.Contains(r.failed, h.Num) }
		r.members, r.clones = slices.DeleteFunc(r.members, gone), slices.DeleteFunc(r.clones, gone)
	}
}

// each calls every server at once.
func each(servers []cluster.Holder, call func(i int) error) []error {
	errs := make([]error, len(servers))
	var wg sync.WaitGroup
	for i := range servers {
		wg.Go(func() { errs[i] = call(i) })
	}
	wg.Wait()
	return errs
}

func (r *round) fail(server *cluster.Server, err error) {
	r.failed, r.cause = append(r.failed, server.Num), err
	if fault.KindOf(err) == fault.Unavailable {
		r.Registry.Suspect(server.Num)
	}
	if r.life.Err() == nil {
		r.Logger.Warn("a replica dropped out", "chunk", r.handle, "address", server.Addr, "error", err)
	}
}

func (r *round) fence() []*gfsv1.Position {
	req := &gfsv1.FenceRequest{Chunk: r.ref(r.handle, r.version), MinVersion: r.logged.Version, Create: r.create, CopyOf: uint64(r.copyOf)}
	positions := make([]*gfsv1.Position, len(r.members))
	timeout := callTimeout
	if r.copyOf != 0 {
		timeout = catchUpTimeout
	}
	ctx, cancel := context.WithTimeout(r.life, timeout)
	defer cancel()
	errs := each(r.members, func(i int) error {
		resp, err := r.client(r.members[i].Server).Fence(ctx, req)
		positions[i], r.members[i].Damaged = resp.GetPosition(), resp.GetDamaged()
		return err
	})
	for i, err := range errs {
		if err == nil {
			continue
		}
		r.fail(r.members[i].Server, err)
		if fault.KindOf(err) == fault.Stale && !r.create {
			r.Registry.Disown(r.handle, r.members[i].Num)
		}
	}
	return positions
}

func comparePositions(a, b *gfsv1.Position) int {
	return cmp.Or(cmp.Compare(a.GetLength(), b.GetLength()), cmp.Compare(a.GetVersion(), b.GetVersion()), cmp.Compare(a.GetSerial(), b.GetSerial()))
}

// level makes every member and clone equal to the reference.
func (r *round) level(positions []*gfsv1.Position) error {
	best := slices.MaxFunc(positions, comparePositions)
	reference := r.members[slices.Index(positions, best)]
	if r.length = best.GetLength(); r.length < int64(r.logged.Length) {
		return fault.Errorf(fault.Corrupt, "the replicas of chunk %x have only %d of its %d bytes", r.handle, r.length, r.logged.Length)
	}
	ctx, cancel := context.WithTimeout(r.life, catchUpTimeout)
	defer cancel()
	all := r.holders()
	errs := each(all, func(i int) error {
		mode := gfsv1.CatchUpMode_CATCH_UP_MODE_RECONCILE
		switch {
		case i >= len(r.members):
			mode = gfsv1.CatchUpMode_CATCH_UP_MODE_INSTALL
		case all[i].Damaged || r.verify:
			mode = gfsv1.CatchUpMode_CATCH_UP_MODE_REPAIR
		case positions[i].GetDigest() == best.GetDigest():
			return nil
		}
		req := &gfsv1.CatchUpRequest{Chunk: r.ref(r.handle, r.version), Mode: mode, Sources: r.sources(r.handle, reference, r.members)}
		resp, err := r.client(all[i].Server).CatchUp(ctx, req)
		if i < len(r.members) {
			r.members[i].Damaged = resp.GetDamaged()
		} else {
			r.clones[i-len(r.members)].Damaged = resp.GetDamaged()
		}
		return err
	})
	for i, err := range errs {
		switch {
		case err == nil:
		case fault.Culprit(err) == reference.Addr, fault.KindOf(err) == fault.Corrupt && i < len(r.members):
			// What only the reference has was never acknowledged, so it can go instead.
			r.fail(reference.Server, err)
		default:
			r.fail(all[i].Server, err)
		}
	}
	return nil
}

// sources lists where blocks can be had, the reference first.
func (m *Manager) sources(handle namespace.Handle, reference cluster.Holder, holders []cluster.Holder) []string {
	addrs := []string{reference.Addr}
	for _, h := range holders {
		if h.Num != reference.Num {
			addrs = append(addrs, h.Addr)
		}
	}
	return append(addrs, m.Registry.Donors(handle)...)
}

func (r *round) holders() []cluster.Holder { return slices.Concat(r.members, r.clones) }

func (r *round) state() *oplogv1.ChunkState {
	return &oplogv1.ChunkState{
		Handle: uint64(r.handle), Version: r.version, Length: r.length,
		Copies: uint32(len(r.members) + len(r.clones)), Goal: uint32(r.goal),
	}
}

// begin returns a round on the holders of an existing chunk. It refuses while
// some have yet to report, since the round would leave them stale.
func (m *Manager) begin(ctx context.Context, handle namespace.Handle, logged namespace.Chunk, goal int) (*round, error) {
	r := &round{Manager: m, life: m.lifeFor(ctx), handle: handle, logged: logged, goal: goal, members: m.Registry.Holders(handle)}
	if len(r.members) < int(logged.Copies) && m.Registry.AwaitingReports() {
		return nil, errAwaitingReports
	}
	return r, nil
}

var errAwaitingReports = fault.Errorf(fault.Unavailable, "the master is waiting for chunkservers to report")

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
