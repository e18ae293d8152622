package oplog

import (
	"context"
	"encoding/binary"
	"sync"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
)

// patience is how long a leader with peers may take over a request. After that
// its disk is taken to hang, and its callers are sent to look for another.
const patience = 4 * time.Second

// ErrDeposed leaves a command in doubt: a later leader may yet commit it.
var ErrDeposed = fault.Errorf(fault.Unavailable, "this master does not lead now")

// Reign is one unbroken leadership. Nothing that was decided in it can be
// logged after it, even if the same master leads again.
type Reign struct {
	log  *Log
	term uint64
	ctx  context.Context
	end  context.CancelFunc

	readMu    sync.Mutex
	nextReads chan struct{} // closed to release those that have yet to be asked about

	// The rest belongs to the log's goroutine.
	began      time.Time
	waiting    map[uint64]*proposal
	askedReads chan struct{}
	askedID    uint64
}

type proposal struct {
	reign   *Reign
	command []byte
	result  any
	done    chan struct{}
}

// Reigns yields each leadership of this member. One may have ended by the time it is received.
func (l *Log) Reigns() <-chan *Reign { return l.reigns }

// Context ends with the reign.
func (r *Reign) Context() context.Context { return r.ctx }

// crown begins or ends a reign, as Raft has decided.
func (l *Log) crown(status raft.BasicStatus) {
	leading := status.RaftState == raft.StateLeader
	if l.reign != nil && (!leading || l.reign.term != status.GetTerm() || l.reign.ctx.Err() != nil) {
		l.reign.end()
		l.reign = nil
	}
	if leading && l.reign == nil && status.LeadTransferee == raft.None {
		l.reign = &Reign{log: l, term: status.GetTerm(), began: time.Now(), waiting: map[uint64]*proposal{}}
		l.reign.ctx, l.reign.end = context.WithCancel(context.Background())
		select {
		case <-l.reigns:
		default:
		}
		l.reigns <- l.reign
	}
}

// leads reports whether a reign is in force by Raft's latest word, which may be ahead of crown.
func (l *Log) leads(r *Reign) bool {
	status := l.node.BasicStatus()
	return r != nil && r == l.reign && r.ctx.Err() == nil && status.RaftState == raft.StateLeader && status.GetTerm() == r.term
}

// Propose returns the result of a command once it is committed and applied. It
// takes no context: a caller that stopped waiting would not know the outcome.
func (r *Reign) Propose(command []byte, priority Priority) (any, error) {
	alone := r.log.View().Alone()
	if err := r.log.reserve.admit(priority); err != nil {
		heir := func(m *oplogv1.Member) bool { return !m.GetShadow() && r.log.cfg.Transport.HasRoom(m.GetId()) }
		if alone || find(r.log.View().Membership, heir) == nil {
			return nil, err
		}
		// It is about to hand over, so this is worth a retry.
		return nil, fault.Errorf(fault.Unavailable, "%v", err)
	}
	if !alone {
		defer time.AfterFunc(patience, r.end).Stop()
	}
	p := &proposal{reign: r, command: command, done: make(chan struct{})}
	select {
	case r.log.proposals <- p:
	case <-r.ctx.Done():
	}
	select {
	case <-p.done:
		return p.result, nil
	case <-r.ctx.Done():
		return nil, ErrDeposed
	}
}

// propose gives Raft one message, so that it sends followers one too.
func (l *Log) propose(batch []*proposal) {
	if len(batch) == 0 {
		return
	}
	m, leading := &raftpb.Message{Type: raftpb.MsgProp.Enum(), From: &l.self}, l.leads(l.reign)
	for _, p := range batch {
		// One of a reign that has ended is dropped: its caller has stopped waiting.
		if leading && p.reign == l.reign {
			l.lastID++
			m.Entries = append(m.Entries, &raftpb.Entry{Data: append(binary.LittleEndian.AppendUint64(nil, l.lastID), p.command...)})
			l.reign.waiting[l.lastID] = p
		}
	}
	if len(m.Entries) > 0 && l.node.Step(m) != nil {
		l.reign.end() // it is handing over
	}
}

func cutProposalID(data []byte) (id uint64, command []byte, ok bool) {
	if len(data) < 8 {
		return 0, nil, false
	}
	return binary.LittleEndian.Uint64(data), data[8:], true
}

func (r *Reign) answer(id uint64, result any) {
	if p, ok := r.waiting[id]; ok {
		delete(r.waiting, id)
		p.result = result
		close(p.done)
	}
}

// Confirm returns nil if no other master had begun to lead when it was called.
// Once a proposal of this reign has returned, the machine then holds every
// command that was ever acknowledged, so there is no index to wait for.
func (r *Reign) Confirm(ctx context.Context) error {
	if r.log.View().Alone() && r.ctx.Err() == nil {
		return nil
	}
	r.readMu.Lock()
	if r.nextReads == nil {
		r.nextReads = make(chan struct{})
		select {
		case r.log.reads <- struct{}{}:
		default:
		}
	}
	confirmed := r.nextReads
	r.readMu.Unlock()
	defer time.AfterFunc(patience, r.end).Stop()
	select {
	case <-confirmed:
		return nil
	case <-r.ctx.Done():
		return ErrDeposed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// askReads has one ReadIndex out at a time, for all who were waiting when it began.
func (l *Log) askReads() {
	r := l.reign
	if !l.leads(r) || r.askedReads != nil {
		return
	}
	r.readMu.Lock()
	r.askedReads, r.nextReads = r.nextReads, nil
	r.readMu.Unlock()
	if r.askedReads != nil {
		l.lastID++
		r.askedID = l.lastID
		l.node.ReadIndex(binary.LittleEndian.AppendUint64(nil, r.askedID))
	}
}

func (l *Log) confirmReads(states []raft.ReadState) {
	for _, state := range states {
		if id, _, _ := cutProposalID(state.RequestCtx); l.reign != nil && id == l.reign.askedID {
			l.reign.releaseReads()
		}
	}
}

func (r *Reign) releaseReads() {
	if r.askedReads != nil {
		close(r.askedReads)
		r.askedReads = nil
	}
}
