package rpc

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/gfskit/gfskit/internal/fault"
)

// The metadata by which a caller finds the leader from any master.
const (
	// AskMastersKey, in a request, asks for the next two in the reply's trailer.
	AskMastersKey = "gfs-ask-masters"
	MastersKey    = "gfs-masters"
	LeaderKey     = "gfs-leader"
	// StaleKey, in a request, lets a master that does not lead answer a read.
	StaleKey = "gfs-stale"
	// ClusterKey, in a request, keeps a master of another cluster from answering.
	ClusterKey = "gfs-cluster"
)

// askEvery keeps a long-lived caller's list of masters fresh.
const askEvery = 2 * time.Second

// Masters is a connection to whichever master leads. It retries unary calls
// while they are unavailable, so they must be safe to repeat.
type Masters struct {
	// Stale lets any master answer a read once the leader has failed to.
	Stale bool
	// Pinned keeps to the given addresses, wherever the leader is.
	Pinned bool
	// Cluster, if set, is the only one whose masters may answer.
	Cluster string

	pool    *Pool
	seeds   []string
	timeout time.Duration

	mu      sync.Mutex
	addrs   []string // the seeds, and what the masters last said
	current string
	asked   time.Time
}

// NewMasters returns a connection that retries each call for at most timeout.
func NewMasters(pool *Pool, addrs []string, timeout time.Duration) *Masters {
	return &Masters{pool: pool, seeds: addrs, addrs: addrs, current: addrs[0], timeout: timeout}
}

type pinKey struct{}

// Pin returns a context under which a new client keeps to the masters it is
// given. A service that runs in the leader thereby loses its power with it.
func Pin(ctx context.Context) context.Context { return context.WithValue(ctx, pinKey{}, true) }

// IsPinned reports whether ctx is from Pin.
func IsPinned(ctx context.Context) bool { return ctx.Value(pinKey{}) != nil }

type fromLeaderKey struct{}

// FromLeader returns a context whose calls no follower answers, even for a client that takes stale reads.
func FromLeader(ctx context.Context) context.Context {
	return context.WithValue(ctx, fromLeaderKey{}, true)
}

func (m *Masters) takesStale(ctx context.Context) bool {
	return m.Stale && ctx.Value(fromLeaderKey{}) == nil
}

// Invoke implements grpc.ClientConnInterface.
func (m *Masters) Invoke(ctx context.Context, method string, req, resp any, opts ...grpc.CallOption) error {
	backoff := Backoff{Timeout: m.timeout}
	var tried []string // since the last pause
	var cause error    // the most telling failure since then
	causeRank, failing, distrusted := 0, false, 0
	for {
		addr, ask := m.pick()
		trailer, err := m.try(ctx, addr, ask || failing || m.Stale, false, method, req, resp, opts)
		leader := trailer.Get(LeaderKey)
		// A master that knows of a leader is passed over once, for the fresher answer.
		if m.takesStale(ctx) && unavailable(err) && len(trailer.Get(MastersKey)) > 0 && (len(leader) == 0 || backoff.failing()) {
			trailer, err = m.try(ctx, addr, true, true, method, req, resp, opts)
		}
		next := m.learn(addr, trailer, unavailable(err))
		if failing = unavailable(err); !failing {
			return err
		}
		// The leader's word says more than a follower's, and that more than silence.
		rank := min(len(trailer.Get(MastersKey)), 1)
		if slices.Contains(leader, addr) {
			rank++
		}
		if len(tried) == 0 || rank >= causeRank {
			cause, causeRank = err, rank
		}
		if _, ok := errors.AsType[distrustError](err); ok {
			distrusted++
		}
		if tried = append(tried, addr); slices.Contains(tried, next) {
			if distrusted == len(tried) { // waiting will not help
				return fault.Errorf(fault.Permission, "%v", err)
			}
			if err := backoff.Wait(ctx, cause); err != nil {
				return err
			}
			tried, distrusted = nil, 0
		}
	}
}

func unavailable(err error) bool { return fault.KindOf(err) == fault.Unavailable }

func (m *Masters) try(ctx context.Context, addr string, ask, stale bool, method string, req, resp any, opts []grpc.CallOption) (trailer metadata.MD, err error) {
	if ask {
		ctx, opts = metadata.AppendToOutgoingContext(ctx, AskMastersKey, "1"), append(slices.Clip(opts), grpc.Trailer(&trailer))
	}
	err = m.pool.Control(addr).Invoke(m.label(ctx, stale), method, req, resp, opts...)
	return trailer, err
}

func (m *Masters) label(ctx context.Context, stale bool) context.Context {
	if stale {
		ctx = metadata.AppendToOutgoingContext(ctx, StaleKey, "1")
	}
	if m.Cluster != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, ClusterKey, m.Cluster)
	}
	return ctx
}

// NewStream implements grpc.ClientConnInterface. It goes to the master that
// last answered, and a broken stream is the caller's to retry.
func (m *Masters) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	m.mu.Lock()
	addr := m.current
	m.mu.Unlock()
	return m.pool.Control(addr).NewStream(m.label(ctx, m.takesStale(ctx)), desc, method, append(slices.Clip(opts), grpc.OnFinish(func(err error) {
		m.learn(addr, nil, unavailable(fromStatus(ctx, addr, err)))
	}))...)
}

func (m *Masters) pick() (addr string, ask bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if ask = time.Since(m.asked) > askEvery; ask {
		m.asked = time.Now()
	}
	return m.current, ask
}

// learn takes in how a call to addr went, and returns whom to call next.
func (m *Masters) learn(addr string, trailer metadata.MD, failed bool) string {
	if !failed && len(trailer) == 0 {
		return addr
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	listed, leader := trailer.Get(MastersKey), trailer.Get(LeaderKey)
	if m.Pinned || len(listed) == 1 { // a lone master is best reached where it was
		listed, leader = nil, nil
	}
	if len(listed) > 0 {
		m.addrs = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.seeds, listed))))
	}
	switch {
	case !failed || m.current != addr:
	case len(leader) > 0 && leader[0] != addr: // one that is stuck goes on naming itself
		m.current = leader[0]
	default:
		m.current = m.addrs[(slices.Index(m.addrs, addr)+1)%len(m.addrs)]
	}
	return m.current
}
