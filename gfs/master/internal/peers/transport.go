// Package peers is how masters find each other, form a group, and carry its Raft messages.
package peers

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	// silence is how long after its last message a member counts as heard.
	silence     = time.Second
	callTimeout = 2 * time.Second
	// streamLife is short, so that a new address or certificate soon takes effect.
	streamLife = 250 * time.Millisecond
	// imageTimeout frees a transfer whose receiver answers but reads nothing.
	imageTimeout = 10 * time.Minute

	maxQueued     = 1024
	maxBatchBytes = 4 << 20
)

// Config describes one master among its peers.
type Config struct {
	Self *oplogv1.Member
	// Peers are the addresses of the voters, as the operator gave them.
	Peers  []string
	Pool   *rpc.Pool
	Logger *slog.Logger
	// Level returns the cluster's feature level. A master that does not know it cannot join.
	Level func() release.Level
}

// Group is a master's connection to the others. It implements oplog.Transport.
type Group struct {
	Config
	life   context.Context
	caller atomic.Pointer[oplogv1.Caller]
	log    atomic.Pointer[oplog.Log] // nil until Attach

	mu    sync.Mutex
	links map[uint64]*link
}

// link is the way to one member.
type link struct {
	addr  string // where it last said it is; a member can move, and a new one knows no other
	heard time.Time
	full  bool
	build Build
	queue chan *raftpb.Message
}

// New returns a master's side of the group with the given name, or of none
// yet. It works until life ends.
func New(life context.Context, cfg Config, name string) *Group {
	cfg.Peers = slices.Compact(slices.Sorted(slices.Values(cfg.Peers)))
	g := &Group{Config: cfg, life: life, links: map[uint64]*link{}}
	g.setName(name)
	return g
}

func (g *Group) setName(name string) {
	g.caller.Store(&oplogv1.Caller{Group: name, Member: g.Self, Version: release.Version(), FeatureLevel: uint32(release.Latest)})
}

// Name returns that of the group, or "" if this master has none yet.
func (g *Group) Name() string { return g.caller.Load().GetGroup() }

// Attach makes the group deliver to a log.
func (g *Group) Attach(log *oplog.Log) { g.log.Store(log) }

// link needs mu.
func (g *Group) link(id uint64) *link {
	if g.links[id] == nil {
		g.links[id] = &link{queue: make(chan *raftpb.Message, maxQueued)}
		go g.pump(id, g.links[id].queue)
	}
	return g.links[id]
}

func (g *Group) hear(from *oplogv1.Caller, full bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	l := g.link(from.GetMember().GetId())
	l.addr, l.heard, l.full, l.build = from.GetMember().GetAddress(), time.Now(), full, buildOf(from)
}

// Heard implements oplog.Transport.
func (g *Group) Heard(id uint64) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return id == g.Self.GetId() || g.links[id] != nil && time.Since(g.links[id].heard) < silence
}

// HasRoom implements oplog.Transport.
func (g *Group) HasRoom(id uint64) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	l := g.links[id]
	return l != nil && !l.full && time.Since(l.heard) < silence
}

func (g *Group) address(id uint64) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if l, log := g.link(id), g.log.Load(); log == nil || time.Since(l.heard) < silence {
		return l.addr
	}
	return g.log.Load().View().Member(id).GetAddress()
}

// Leader returns the address of a leader that has been heard lately, or "".
func (g *Group) Leader() string {
	log := g.log.Load()
	if log == nil {
		return ""
	}
	switch leader := log.View().Leader; {
	case leader == g.Self.GetId():
		return g.Self.GetAddress()
	case g.Heard(leader):
		return g.address(leader)
	}
	return ""
}

// Addresses returns those of all members, or of the peers while no member is known.
func (g *Group) Addresses() (addrs []string) {
	if log := g.log.Load(); log != nil {
		for _, m := range log.View().GetMembers() {
			if m.GetId() == g.Self.GetId() {
				m = g.Self // it may have moved
			}
			addrs = append(addrs, m.GetAddress())
		}
	}
	if addrs == nil {
		return g.Peers
	}
	return addrs
}

// Send implements oplog.Transport.
func (g *Group) Send(m *raftpb.Message) {
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case g.link(m.GetTo()).queue <- m:
	default: // Raft sends again what matters
	}
}

// pump has one stream out at a time, which keeps the messages in order.
func (g *Group) pump(id uint64, queue <-chan *raftpb.Message) {
	for {
		select {
		case first := <-queue:
			if err := g.stream(g.address(id), first, queue); err != nil {
				g.Logger.Debug("cannot reach a master", "error", err)
			}
		case <-g.life.Done():
			return
		}
	}
}

func (g *Group) stream(addr string, m *raftpb.Message, queue <-chan *raftpb.Message) error {
	ctx, cancel := context.WithTimeout(g.life, streamLife+callTimeout)
	defer cancel()
	stream, err := g.client(addr).Step(ctx)
	if err != nil {
		return err
	}
	// A send that fails leaves it to the answer to say why.
	for end := time.After(streamLife); m != nil && stream.Send(g.batch(m, queue)) == nil; {
		select {
		case m = <-queue:
		case <-end:
			m = nil
		}
	}
	_, err = stream.CloseAndRecv()
	return err
}

// batch encodes m, and what has queued behind it.
func (g *Group) batch(m *raftpb.Message, queue <-chan *raftpb.Message) *oplogv1.StepRequest {
	log := g.log.Load()
	req := &oplogv1.StepRequest{Caller: g.caller.Load(), Full: log != nil && log.Full()}
	for size := 0; m != nil; {
		encoded, _ := proto.Marshal(m) // it has no field that can be invalid
		req.Messages, size, m = append(req.Messages, encoded), size+len(encoded), nil
		if size < maxBatchBytes && len(queue) > 0 {
			m = <-queue
		}
	}
	return req
}

func (g *Group) client(addr string) oplogv1.PeerServiceClient {
	return oplogv1.NewPeerServiceClient(g.Pool.Control(addr))
}

// SendImage implements oplog.Transport.
func (g *Group) SendImage(m *raftpb.Message, image oplog.Image, done func(ok bool)) {
	go func() {
		err := g.sendImage(m, image)
		if err != nil && g.life.Err() == nil {
			g.Logger.Warn("cannot send the state to a master that is behind", "error", err)
		}
		done(err == nil)
	}()
}

func (g *Group) sendImage(m *raftpb.Message, image oplog.Image) error {
	encoded, err := proto.Marshal(m)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(g.life, imageTimeout)
	defer cancel()
	stream, err := oplogv1.NewPeerServiceClient(g.Pool.Data(g.address(m.GetTo()))).Install(ctx)
	if err != nil {
		return err
	}
	if err = stream.Send(&oplogv1.InstallRequest{Step: &oplogv1.StepRequest{Caller: g.caller.Load(), Messages: [][]byte{encoded}}}); err == nil {
		_, err = image.WriteTo(rpc.StreamWriter(func(p []byte) error { return stream.Send(&oplogv1.InstallRequest{Data: p}) }))
	}
	if err == nil || errors.Is(err, io.EOF) { // then the answer says why
		_, err = stream.CloseAndRecv()
	}
	return err
}
