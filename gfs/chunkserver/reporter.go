package chunkserver

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// reporter keeps a session with every master, so that whichever comes to lead knows where the chunks are.
type reporter struct {
	pool        *rpc.Pool
	seeds       []string
	store       *store.Store
	leases      *primary.Table
	logger      *slog.Logger
	location    *gfsv1.Location
	incarnation uint64
	deletions   chan<- []*gfsv1.Deletion
	begin       func(*gfsv1.RegisterResponse) error // called once, at the first registration
	reported    chan struct{}                       // closed once a master has heard of everything

	fail  context.CancelCauseFunc
	tasks sync.WaitGroup

	mu      sync.Mutex
	begun   bool
	listed  map[string]string // the group of each address that its leader last listed, or any master since
	running map[string]bool   // by address
	holders map[uint64]string // the address through which each master is kept informed
	content map[string]bool   // by address, once tried: whether its last answer was good
	leaders map[string]string // the group of each address that last answered as a leader
}

// run returns nil when ctx ends, or why the masters will not have this server.
func (r *reporter) run(ctx context.Context) error {
	ctx, r.fail = context.WithCancelCause(ctx)
	r.running, r.holders, r.content = map[string]bool{}, map[uint64]string{}, map[string]bool{}
	r.listed, r.leaders = map[string]string{}, map[string]string{}
	r.mu.Lock()
	r.start(ctx, r.seeds)
	r.mu.Unlock()
	r.tasks.Wait()
	if err := context.Cause(ctx); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// start needs mu.
func (r *reporter) start(ctx context.Context, addrs []string) {
	for _, addr := range addrs {
		if !r.running[addr] {
			r.running[addr] = true
			r.tasks.Go(func() { r.inform(ctx, addr) })
		}
	}
}

func (r *reporter) clusterID() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.store.ClusterID
}

func (r *reporter) join(terms *gfsv1.RegisterResponse) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.begun {
		if err := r.begin(terms); err != nil {
			r.fail(err)
			return err
		}
		r.begun = true
	}
	if terms.GetClusterId() != r.store.ClusterID {
		return fault.Errorf(fault.Invalid, "the masters that were named serve different clusters; check --master")
	}
	return nil
}

// inform keeps whichever master is at addr informed, for as long as one should be.
func (r *reporter) inform(ctx context.Context, addr string) {
	s := &session{reporter: r, master: gfsv1.NewRegistryServiceClient(r.pool.Control(addr)), feed: r.store.NewFeed()}
	defer s.feed.Close()
	backoff, failing := rpc.Backoff{Timeout: math.MaxInt64}, false
	for ctx.Err() == nil && r.wanted(addr) {
		var resp *gfsv1.HeartbeatResponse
		mine, err := r.claim(ctx, s.master, addr)
		if mine {
			resp, err = s.report(ctx)
		}
		switch r.note(ctx, addr, resp, err); {
		case err == nil:
			failing = false
			backoff.Progress()
			rpc.Sleep(ctx, time.Duration(cmp.Or(s.terms.GetHeartbeatInterval(), int64(time.Second))))
		case !failing && ctx.Err() == nil:
			failing = true
			r.logger.Warn("waiting for a master", "error", err)
		default:
			_ = backoff.Wait(ctx, err) // it ends only with ctx
		}
	}
}

func (r *reporter) wanted(addr string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.Contains(r.seeds, addr) || r.listed[addr] != "" || r.content[addr] {
		return true
	}
	delete(r.running, addr)
	delete(r.content, addr)
	delete(r.leaders, addr)
	return false
}

// claim reports whether addr is the way to its master. Two sessions with one master would end each other.
func (r *reporter) claim(ctx context.Context, master gfsv1.RegistryServiceClient, addr string) (bool, error) {
	r.mu.Lock()
	content := r.content[addr]
	r.mu.Unlock()
	if content {
		return true, nil
	}
	resp, err := master.Identify(ctx, new(gfsv1.IdentifyRequest))
	if err != nil {
		return false, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if holder, held := r.holders[resp.GetMasterId()]; held && holder != addr && r.running[holder] {
		return false, nil
	}
	r.holders[resp.GetMasterId()] = addr
	return true, nil
}

// note takes in how a round of reports to addr went.
func (r *reporter) note(ctx context.Context, addr string, resp *gfsv1.HeartbeatResponse, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.content[addr] = resp != nil; resp.GetLeading() {
		r.leaders[addr] = resp.GetGroup()
	} else {
		delete(r.leaders, addr)
	}
	if resp == nil {
		maps.DeleteFunc(r.holders, func(_ uint64, holder string) bool { return holder == addr })
		// A refusal counts only if no other master is content: an address can pass to a stranger.
		untried := slices.ContainsFunc(r.seeds, func(seed string) bool { _, tried := r.content[seed]; return !tried })
		if err != nil && !fault.Transient(err) && slices.Contains(r.seeds, addr) && !untried && !slices.Contains(slices.Collect(maps.Values(r.content)), true) {
			r.fail(err)
		}
		return
	}
	select {
	case <-r.reported:
	default:
		close(r.reported)
	}
	if resp.GetLeading() {
		maps.DeleteFunc(r.listed, func(_, group string) bool { return group == resp.GetGroup() })
	}
	for _, master := range resp.GetMasters() {
		r.listed[master] = resp.GetGroup()
	}
	if len(resp.GetMasters()) > 1 { // a lone master is best reached where it was
		r.start(ctx, resp.GetMasters())
	}
}

// obey passes a leader's deletions on, unless another group has a leader too:
// one was restored beside the other, and each takes the other's chunks for garbage.
func (r *reporter) obey(resp *gfsv1.HeartbeatResponse) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for addr, group := range r.leaders {
		if group != resp.GetGroup() {
			r.logger.Error("deleting nothing, since two groups of masters lead this cluster; stop one", "other", addr)
			return
		}
	}
	select {
	case r.deletions <- resp.GetDeletions():
	default: // the master repeats them until they are reported done
	}
}
