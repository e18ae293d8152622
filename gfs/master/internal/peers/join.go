package peers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	retryAfter    = 100 * time.Millisecond
	complainAfter = 10 * time.Second
)

// repeat calls try until it fails for good. What it waits for is logged now and then.
func (g *Group) repeat(ctx context.Context, try func() (done bool, err error)) error {
	for calm := time.Now().Add(-complainAfter + 2*time.Second); ; {
		done, err := try()
		switch {
		case done || err != nil && !fault.Transient(err) && ctx.Err() == nil:
			return err
		case err != nil && time.Since(calm) > complainAfter:
			g.Logger.Warn("waiting for the other masters", "error", err)
			calm = time.Now()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryAfter):
		}
	}
}

// Lone reports whether this master can form its group without waiting for another.
func (g *Group) Lone() bool { return len(g.Peers) <= 1 && !g.Self.GetShadow() }

// Form gives an empty directory its group. If any peer has one, that is it. A
// new one is founded only by the first of the peers, and only when all have
// said that they have none: a master that lost its disk must not start afresh.
func (g *Group) Form(ctx context.Context, dir *disk.Dir, empty oplog.Machine) error {
	// A master with peers has started by now, so it waits out a full disk as its log would.
	// A lone one fails its start instead.
	told := false
	stored := func(err error) (bool, error) {
		if g.Lone() || !oplog.CanWait(err) {
			return true, err
		}
		if !told {
			g.Logger.Error("cannot start the log yet; free some space, or raise the limit", "error", err)
		}
		told = true
		return false, nil
	}
	err := g.repeat(ctx, func() (bool, error) {
		group, voters, err := g.canvass(ctx)
		switch {
		case group != "":
			return stored(oplog.Adopt(dir, group, empty))
		case err != nil:
			return false, err
		case g.Self.GetShadow() || len(g.Peers) > 0 && g.Peers[0] != g.Self.GetAddress():
			return false, fault.Errorf(fault.Unavailable, "%s has yet to found the cluster", g.Peers[0])
		}
		return stored(oplog.Found(dir, voters, empty))
	})
	g.setName(dir.Stamp.Group)
	return err
}

func (g *Group) canvass(ctx context.Context) (group string, voters []*oplogv1.Member, failure error) {
	voters = append(voters, g.Self)
	for _, addr := range g.Peers {
		if addr == g.Self.GetAddress() {
			continue
		}
		resp, err := g.hello(ctx, addr, callTimeout)
		peer := resp.GetSelf().GetMember()
		switch {
		case resp.GetSelf().GetGroup() != "":
			return resp.GetSelf().GetGroup(), nil, nil
		case fault.KindOf(err) == fault.Other && err != nil:
			err = fault.Errorf(fault.Unavailable, "%s does not answer", addr)
		case err == nil && (peer.GetAddress() != addr || peer.GetShadow() || !slices.Equal(resp.GetPeers(), g.Peers)):
			err = fault.Errorf(fault.Unavailable, "%s is not a voter with the same --peers", addr)
		}
		voters, failure = append(voters, peer), cmp.Or(failure, err)
	}
	return "", voters, failure
}

func (g *Group) hello(ctx context.Context, addr string, timeout time.Duration) (*oplogv1.HelloResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return g.client(addr).Hello(ctx, new(oplogv1.HelloRequest))
}

// Rival returns the address of a peer that is in another group, which has a leader, or "".
func (g *Group) Rival(ctx context.Context) string {
	for _, addr := range g.Peers {
		if resp, _ := g.hello(ctx, addr, callTimeout); resp.GetLed() && resp.GetSelf().GetGroup() != g.Name() {
			return addr
		}
	}
	return ""
}

// ErrStartOver means that the group which a master had set out to join has given way to another.
var ErrStartOver = fault.Errorf(fault.Invalid, "the group that this master was joining has been replaced by a restored one; start this master again")

// Belong keeps this master a member, at its address and in its role, until ctx
// ends. It fails if the group will not have it.
func (g *Group) Belong(ctx context.Context) error {
	log := g.log.Load()
	return g.repeat(ctx, func() (bool, error) {
		view, leader := log.View(), g.Leader()
		switch {
		case view.Removed(view.Self):
			return true, oplog.ErrRemoved
		case leader != "" && proto.Equal(view.Member(view.Self), g.Self):
			return false, nil
		case leader != "":
			return false, g.askAdmission(ctx, leader)
		case len(view.GetMembers()) == 0 && g.Rival(ctx) != "":
			return true, ErrStartOver
		}
		// A master that hears from nobody may be new, have moved, or have been removed.
		err := fault.Errorf(fault.Unavailable, "there is no leader")
		for _, addr := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(g.Peers, g.Addresses())))) {
			if refusal := g.askAdmission(ctx, addr); refusal == nil || !fault.Transient(refusal) {
				return false, refusal
			} else if addr != g.Self.GetAddress() {
				err = fmt.Errorf("%w; %s: %w", err, addr, refusal)
			}
		}
		return false, err
	})
}

func (g *Group) askAdmission(ctx context.Context, addr string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	resp, err := g.client(addr).Admit(ctx, &oplogv1.AdmitRequest{Caller: g.caller.Load()})
	if err != nil {
		return fault.Errorf(fault.Unavailable, "%v", err) // whatever is at that address has no say
	} else if resp.GetRefusal() != "" {
		return fault.Errorf(fault.Invalid, "%s", resp.GetRefusal())
	}
	return nil
}
