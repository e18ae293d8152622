package oplog

import (
	"context"
	"slices"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
)

// Members change one at a time, and Raft drops a change while another is under
// way. So Admit and Expel each take one step, and are called until they succeed.

// View is what a member knows of its group at one moment.
type View struct {
	*oplogv1.Membership
	Self uint64
	// Leader is zero if none is known. It may have died since.
	Leader uint64
}

// View returns the latest one.
func (l *Log) View() *View { return l.view.Load() }

func (l *Log) publish() {
	status := l.node.BasicStatus()
	if v := l.View(); v == nil || v.Leader != status.Lead || v.Membership != l.membership {
		l.view.Store(&View{l.membership, l.self, status.Lead})
	}
	l.crown(status)
}

// Member returns the member with an ID, or nil.
func (v *View) Member(id uint64) *oplogv1.Member {
	return find(v.Membership, func(m *oplogv1.Member) bool { return m.GetId() == id })
}

// Removed reports whether an ID is that of a former member.
func (v *View) Removed(id uint64) bool { return slices.Contains(v.GetRemoved(), id) }

// Alone reports whether this member is the only voter.
func (v *View) Alone() bool {
	other := find(v.Membership, func(m *oplogv1.Member) bool { return m.GetId() != v.Self && !m.GetShadow() })
	return other == nil && v.Member(v.Self) != nil && !v.Member(v.Self).GetShadow()
}

func find(membership *oplogv1.Membership, match func(*oplogv1.Member) bool) *oplogv1.Member {
	if i := slices.IndexFunc(membership.GetMembers(), match); i >= 0 {
		return membership.GetMembers()[i]
	}
	return nil
}

func confOf(membership *oplogv1.Membership) *raftpb.ConfState {
	conf := new(raftpb.ConfState)
	for _, m := range membership.GetMembers() {
		if m.GetShadow() {
			conf.Learners = append(conf.Learners, m.GetId())
		} else {
			conf.Voters = append(conf.Voters, m.GetId())
		}
	}
	return conf
}

// ErrRemoved is for a master that has been removed from its group.
var ErrRemoved = fault.Errorf(fault.Invalid, "this master was removed from its cluster; to join again, start it on an empty directory")

var errChanging = fault.Errorf(fault.Unavailable, "the masters are still changing")

// Admit returns nil once the group has a member as described. A new one starts
// as a shadow, and votes only when it has caught up. It takes the place of a
// silent one at its address, whose disk has been lost.
func (l *Log) Admit(ctx context.Context, want *oplogv1.Member) error {
	return l.call(ctx, func() error {
		view := &View{Membership: l.membership}
		have := view.Member(want.GetId())
		former := find(l.membership, func(m *oplogv1.Member) bool { return m.GetAddress() == want.GetAddress() })
		switch {
		case view.Removed(want.GetId()):
			return ErrRemoved
		case !l.leads(l.reign):
			return ErrDeposed
		case have == nil && former != nil && (former.GetId() == l.self || l.cfg.Transport.Heard(former.GetId())):
			return fault.Errorf(fault.Unavailable, "another master is running at %s", want.GetAddress())
		case have == nil && former != nil:
			return l.change(raftpb.ConfChangeRemoveNode, former)
		case have == nil:
			return l.change(raftpb.ConfChangeAddLearnerNode, &oplogv1.Member{Id: want.GetId(), Address: want.GetAddress(), Shadow: true})
		case have.GetAddress() != want.GetAddress():
			return l.change(raftpb.ConfChangeUpdateNode, want)
		case have.GetShadow() == want.GetShadow():
			return nil
		case want.GetShadow():
			return fault.Errorf(fault.Invalid, "this master is a voter, and cannot become a shadow; remove it, and start it on an empty directory")
		case !l.caughtUp(want.GetId()):
			return errChanging
		}
		return l.change(raftpb.ConfChangeAddNode, want)
	})
}

func (l *Log) caughtUp(id uint64) bool {
	p := l.node.Status().Progress[id]
	return p.State == tracker.StateReplicate && p.Match+maxBatch >= l.applied && l.cfg.Transport.Heard(id)
}

// rollCall is how long a new leader waits to hear from a voter before it calls
// that one dead. Followers do not talk to each other, so at first it has heard few.
const rollCall = 2 * time.Second

// Expel returns nil once the group lacks a member. It refuses to leave the group
// without a live majority. Only those count as live that have just answered a call.
func (l *Log) Expel(ctx context.Context, id uint64, answered []uint64) error {
	return l.call(ctx, func() error {
		member := (&View{Membership: l.membership}).Member(id)
		staying := slices.DeleteFunc(confOf(l.membership).GetVoters(), func(voter uint64) bool { return voter == id })
		live := slices.DeleteFunc(slices.Clone(staying), func(voter uint64) bool {
			return voter != l.self && (!slices.Contains(answered, voter) || !l.cfg.Transport.Heard(voter))
		})
		switch {
		case member == nil:
			return nil
		case !l.leads(l.reign):
			return ErrDeposed
		case len(staying) == 0:
			return fault.Errorf(fault.Invalid, "it is the only voting master")
		case 2*len(live) <= len(staying) && time.Since(l.reign.began) < rollCall:
			return errChanging
		case 2*len(live) <= len(staying):
			return fault.Errorf(fault.Invalid, "only %d of the %d voters that would remain are live; remove the dead ones first", len(live), len(staying))
		case id == l.self:
			l.handOver()
			return errChanging
		}
		return l.change(raftpb.ConfChangeRemoveNode, member)
	})
}

// handOver asks a voter that is up to date, and has room, to lead instead.
func (l *Log) handOver() {
	if !l.leads(l.reign) || l.node.BasicStatus().LeadTransferee != raft.None {
		return
	}
	for _, id := range confOf(l.membership).GetVoters() {
		if id != l.self && l.caughtUp(id) && l.cfg.Transport.HasRoom(id) {
			l.node.TransferLeader(id)
			return
		}
	}
}

// Abdicate hands the lead to another voter, if one is ready for it, which spares
// callers the wait for an election. It returns once that is done, or ctx ends.
func (l *Log) Abdicate(ctx context.Context) {
	err := l.call(ctx, func() error {
		if l.handOver(); l.node.BasicStatus().LeadTransferee == raft.None {
			return ErrDeposed
		}
		return nil
	})
	// The heir may need this member's vote, so it stays until there is a new leader.
	for err == nil && ctx.Err() == nil && slices.Contains([]uint64{l.self, raft.None}, l.View().Leader) {
		time.Sleep(time.Millisecond)
	}
}

func (l *Log) change(kind raftpb.ConfChangeType, member *oplogv1.Member) error {
	described, err := proto.Marshal(member)
	if err != nil {
		return err
	}
	_ = l.node.ProposeConfChange(&raftpb.ConfChange{Type: &kind, NodeId: &member.Id, Context: described}) // if dropped, it is tried again
	return errChanging
}

func changesMembers(entry *raftpb.Entry) bool { return entry.GetType() == raftpb.EntryConfChange }

// applyChange can trust its entry: Raft takes a change only from a leader that has applied all earlier ones.
func (l *Log) applyChange(entry *raftpb.Entry) error {
	change, member := new(raftpb.ConfChange), new(oplogv1.Member)
	if err := proto.Unmarshal(entry.GetData(), change); err != nil {
		return err
	}
	if err := proto.Unmarshal(change.GetContext(), member); err != nil {
		return err
	}
	next := proto.CloneOf(l.membership)
	i := slices.IndexFunc(next.GetMembers(), func(m *oplogv1.Member) bool { return m.GetId() == member.GetId() })
	switch change.GetType() {
	case raftpb.ConfChangeAddLearnerNode:
		next.Members = append(next.Members, member)
	case raftpb.ConfChangeAddNode:
		next.Members[i].Shadow = false
	case raftpb.ConfChangeUpdateNode:
		next.Members[i].Address = member.GetAddress()
	case raftpb.ConfChangeRemoveNode:
		next.Members, next.Removed = slices.Delete(next.Members, i, i+1), append(next.Removed, member.GetId())
	}
	l.membership = next // first, since Raft may ask for an image at once
	l.node.ApplyConfChange(change)
	l.publish() // before any later command is answered, so that reads know whom to ask
	if l.reign != nil && l.View().Alone() {
		l.reign.releaseReads() // Raft would wait for ever for the word of the voter that has left
	}
	l.cfg.Logger.Info("the masters have changed", "change", change.GetType(), "address", member.GetAddress())
	return nil
}
