// Package lease makes every change to a chunk's version: it grants leases, ends
// them, and adds and drops replicas. Versions give the safety; the one timer
// here only tidies idle leases away.
package lease

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A server whose disk hangs still answers probes, so calls have limits too.
const (
	callTimeout    = 20 * time.Second
	catchUpTimeout = 5 * time.Minute
)

// Config is what a Manager works with.
type Config struct {
	Store    *meta.Leader
	Registry *cluster.Registry
	Pool     *rpc.Pool
	Logger   *slog.Logger
	// Term is how long a lease lasts unless a heartbeat extends it.
	Term time.Duration
}

// Manager is safe for concurrent use.
type Manager struct {
	Config
	// life bounds calls to chunkservers. A caller's context bounds only its
	// wait for a lock: a round that stopped halfway would just be run again.
	life     context.Context
	settings namespace.Settings
	locks    locks

	mu       sync.Mutex
	leases   map[namespace.Handle]*lease
	frozen   map[chan struct{}]namespace.ID // trees being snapshotted; closed at the thaw
	reserved map[*reservation]bool

	watchers watchers
}

// lease is one that this master granted and has not ended. An open chunk
// without one, after a restart or a failed round, needs a new round.
type lease struct {
	version uint64
	members []cluster.Holder // the primary first
	ceiling int64
	used    time.Time // guarded by Manager.mu
}

// NewManager returns a manager that works until life ends.
func NewManager(life context.Context, cfg Config) *Manager {
	return &Manager{
		Config: cfg, life: life, settings: cfg.Store.Settings(),
		leases: map[namespace.Handle]*lease{}, frozen: map[chan struct{}]namespace.ID{}, reserved: map[*reservation]bool{},
	}
}

// lifeFor returns life, with the request ID of ctx.
func (m *Manager) lifeFor(ctx context.Context) context.Context {
	return observe.WithRequest(m.life, observe.Request(ctx))
}

// held returns the lease on a chunk, if it is at the given version.
func (m *Manager) held(handle namespace.Handle, version uint64) *lease {
	m.mu.Lock()
	defer m.mu.Unlock()
	if l := m.leases[handle]; l != nil && l.version == version {
		return l
	}
	return nil
}

// drop forgets a chunk's lease, and returns when it was last used, or zero.
func (m *Manager) drop(handle namespace.Handle) int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	l := m.leases[handle]
	if l == nil {
		return 0
	}
	delete(m.leases, handle)
	return l.used.UnixNano()
}

// Extend renews the leases that a primary says are in use.
func (m *Manager) Extend(handles []uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, handle := range handles {
		if l := m.leases[namespace.Handle(handle)]; l != nil {
			l.used = time.Now()
		}
	}
}

// Free forgets the leases of chunks that no longer exist.
func (m *Manager) Free(handles []namespace.Handle) {
	for _, handle := range handles {
		m.drop(handle)
	}
}

// Freeze holds back new leases at or under top until thaw is called.
func (m *Manager) Freeze(top namespace.ID) (thaw func()) {
	thawed := make(chan struct{})
	m.mu.Lock()
	defer m.mu.Unlock()
	m.frozen[thawed] = top
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.frozen, thawed)
		close(thawed)
	}
}

// awaitThaw waits for the snapshots that cover a file now, but not for later
// ones, so that a stream of them cannot starve a writer.
func (m *Manager) awaitThaw(ctx context.Context, file namespace.ID) error {
	var waits []chan struct{}
	m.mu.Lock()
	for thawed, top := range m.frozen {
		m.Store.Read(func(state *namespace.State) {
			if state.Within(file, top) {
				waits = append(waits, thawed)
			}
		})
	}
	m.mu.Unlock()
	for _, thawed := range waits {
		select {
		case <-thawed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (m *Manager) ref(handle namespace.Handle, version uint64) *gfsv1.ChunkRef {
	return &gfsv1.ChunkRef{ClusterId: m.settings.ClusterID, Handle: uint64(handle), Version: version}
}

func (m *Manager) client(server *cluster.Server) gfsv1.ReplicaServiceClient {
	return gfsv1.NewReplicaServiceClient(m.Pool.Control(server.Addr))
}
