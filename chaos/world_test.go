package chaos

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

const (
	chunkSize = 1 << 20
	deadAfter = 2 * time.Second
	// patience is reached only by a cluster that is stuck.
	patience = 2 * time.Minute
)

// world is three masters, two shadows, five chunkservers, two workers, and the clients of the workloads.
type world struct {
	t       *testing.T
	seed    uint64
	network rpctest.Network
	journal *journal

	credentials credentials

	masters, shadows, chunkservers, workers []*node
	peers                                   []string
	clients                                 []string // their names in the network
	runners                                 []string // those of them that run the loop's jobs

	replacing sync.Mutex // held while a master has lost its disk
	damage    damage

	// For the checks. No fault is aimed at them.
	client, admin *gfs.Client
}

type server interface {
	Done() <-chan struct{}
	Close() error
}

// node is a machine. Whoever holds busy may change it.
type node struct {
	name, addr string
	run        func(context.Context, wiring.Set) (server, error)

	busy   sync.Mutex
	memory *disktest.Memory
	faulty *disktest.Faulty
	server server // nil while it is down
}

func newWorld(t *testing.T, seed uint64) *world {
	again := fmt.Sprintf("-chaos.seed %d -chaos.duration %v", seed, seedTime)
	w := &world{t: t, seed: seed, journal: newJournal(t, seed, again), credentials: issueCredentials(t)}
	add := func(to *[]*node, role string) *node {
		n := &node{name: fmt.Sprint(role, len(*to)), addr: rpctest.ReservePort(t), memory: disktest.NewMemory()}
		w.journal.printf("%s is %s", n.name, n.addr)
		*to = append(*to, n)
		return n
	}
	for range 3 {
		n := add(&w.masters, "master")
		w.peers, n.run = append(w.peers, n.addr), w.runMaster(n, false)
	}
	for range 2 {
		n := add(&w.shadows, "shadow")
		n.run = w.runMaster(n, true)
	}
	for i := range 5 {
		n := add(&w.chunkservers, "chunkserver")
		n.run = func(ctx context.Context, wires wiring.Set) (server, error) {
			return chunkserver.StartWired(ctx, chunkserver.Config{
				Masters: w.peers, Dirs: []string{"/gfs"}, Listen: n.addr, Host: n.name, Rack: fmt.Sprint("rack", i%2),
				Credentials: w.credentials.server, Logger: w.logger(n.name),
			}, wires)
		}
	}
	for i := range 2 {
		n, dir := add(&w.workers, "worker"), t.TempDir()
		n.run = func(ctx context.Context, wires wiring.Set) (server, error) {
			return worker.StartWired(ctx, worker.Config{
				Masters: w.peers, Dir: dir, Listen: n.addr, Host: w.chunkservers[i].name, Slots: 3,
				Credentials: w.credentials.server, Logger: w.logger(n.name),
			}, wires)
		}
	}
	t.Cleanup(func() {
		for _, n := range w.nodes() {
			w.kill(n)
		}
		if t.Failed() {
			w.keepDisks()
		}
	})
	for _, n := range w.nodes() {
		w.start(n)
	}
	w.admitUser()
	return w
}

// admitUser connects the checks' clients to a new cluster, and gives the ordinary user the root.
func (w *world) admitUser() {
	w.client, w.admin = w.connect("checker", w.credentials.user), w.connect("checker", w.credentials.admin)
	w.must(w.admin.Chown(w.t.Context(), "/", w.client.User().Name, ""))
	w.eventually("the cluster has transactions", func() error { return w.client.CheckTransactions(w.t.Context()) })
}

func (w *world) runMaster(n *node, shadow bool) func(context.Context, wiring.Set) (server, error) {
	return func(ctx context.Context, wires wiring.Set) (server, error) {
		return coordinator.StartWired(ctx, coordinator.Config{Master: master.Config{
			Dir: "/gfs", Listen: n.addr, Peers: w.peers, Shadow: shadow, ChunkSize: chunkSize, DeadAfter: deadAfter,
			Credentials: w.credentials.server, Logger: w.logger(n.name),
		}}, wires)
	}
}

// storage returns the servers whose disks can fail.
func (w *world) storage() []*node { return slices.Concat(w.masters, w.shadows, w.chunkservers) }

func (w *world) nodes() []*node { return slices.Concat(w.storage(), w.workers) }

func (w *world) logger(name string) *slog.Logger {
	return slog.New(slog.NewTextHandler(w.journal, &slog.HandlerOptions{Level: slog.LevelDebug})).With("server", name)
}

// random returns a stream of the world's seed.
func (w *world) random(stream int) *rand.Rand { return rand.New(rand.NewPCG(w.seed, uint64(stream))) }

func (w *world) config(name, credentials string) gfs.Config {
	return gfs.Config{Masters: w.peers, Credentials: credentials, Dial: w.dialer(name), Timeout: patience}
}

func (w *world) connect(name, credentials string) *gfs.Client {
	client, err := gfs.Connect(w.t.Context(), w.config(name, credentials))
	w.must(err)
	w.t.Cleanup(func() { client.Close() })
	return client
}

// newParty returns the name of a new client that faults can strike.
func (w *world) newParty() string {
	name := fmt.Sprint("client", len(w.clients))
	w.clients = append(w.clients, name)
	return name
}

// newRunner is newParty for a client that partitions strike too.
func (w *world) newRunner() string {
	name := w.newParty()
	w.runners = append(w.runners, name)
	return name
}

// newClient returns a client of the ordinary user that faults can strike.
func (w *world) newClient() *gfs.Client { return w.connect(w.newParty(), w.credentials.user) }

func (w *world) start(n *node) {
	n.faulty = &disktest.Faulty{FS: n.memory}
	ctx, cancel := context.WithTimeout(w.t.Context(), patience)
	defer cancel()
	started, err := rpctest.Restart(func() (server, error) { return n.run(ctx, wiring.Set{FS: n.faulty, Dial: w.dialer(n.addr)}) })
	if err != nil {
		w.errorf("%s does not start: %v", n.name, err)
		return
	}
	n.server = started
}

// kill stops a server with no last word and no last write, as kill -9 does.
func (w *world) kill(n *node) {
	if n.server == nil {
		return
	}
	select {
	case <-n.server.Done():
		w.errorf("%s had stopped by itself: %v", n.name, n.server.Close())
	default:
	}
	defer w.network.Isolate(n.addr)()
	n.faulty.SetRule(func(string, string) error { return syscall.EIO })
	_ = n.server.Close() // it complains of its disk
	n.server = nil
}
