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
	"github.com/gfskit/gfskit/internal/seam"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

const (
	chunkSize = 1 << 20
	deadAfter = 2 * time.Second
	// patience is reached only by a cluster that is stuck.
	patience = 2 * time.Minute
)

// world is three masters, five chunkservers, two workers, and the clients of the workloads.
type world struct {
	t       *testing.T
	seed    uint64
	network rpctest.Network
	journal *journal

	masters, chunkservers, workers []*node
	peers                          []string
	clients                        []string // their names in the network

	replacing sync.Mutex // held while a master has lost its disk

	// For the checks. No fault is aimed at it.
	client *gfs.Client
}

type server interface {
	Done() <-chan struct{}
	Close() error
}

// node is a machine. Whoever holds busy may change it.
type node struct {
	name, addr string
	run        func(context.Context) (server, error)

	busy   sync.Mutex
	memory *disktest.Memory
	faulty *disktest.Faulty
	server server // nil while it is down
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{t: t, seed: seed, journal: newJournal(t)}
	add := func(to *[]*node, role string) *node {
		n := &node{name: fmt.Sprint(role, len(*to)), addr: rpctest.ReservePort(t), memory: disktest.NewMemory()}
		w.journal.printf("%s is %s", n.name, n.addr)
		*to = append(*to, n)
		return n
	}
	for range 3 {
		n := add(&w.masters, "master")
		w.peers = append(w.peers, n.addr)
		n.run = func(ctx context.Context) (server, error) {
			return coordinator.Start(ctx, coordinator.Config{Master: master.Config{
				Dir: "/gfs", Listen: n.addr, Peers: w.peers, ChunkSize: chunkSize, DeadAfter: deadAfter, Logger: w.logger(n.name),
			}})
		}
	}
	for i := range 5 {
		n := add(&w.chunkservers, "chunkserver")
		n.run = func(ctx context.Context) (server, error) {
			return chunkserver.Start(ctx, chunkserver.Config{
				Masters: w.peers, Dirs: []string{"/gfs"}, Listen: n.addr, Host: n.name, Rack: fmt.Sprint("rack", i%2), Logger: w.logger(n.name),
			})
		}
	}
	for i := range 2 {
		n, dir := add(&w.workers, "worker"), t.TempDir()
		n.run = func(ctx context.Context) (server, error) {
			return worker.Start(ctx, worker.Config{Masters: w.peers, Dir: dir, Listen: n.addr, Host: w.chunkservers[i].name, Slots: 1, Logger: w.logger(n.name)})
		}
	}
	t.Cleanup(func() {
		for _, n := range w.nodes() {
			w.kill(n)
		}
	})
	for _, n := range w.nodes() {
		w.start(n)
	}
	w.client = w.connect("checker")
	return w
}

func (w *world) nodes() []*node { return slices.Concat(w.masters, w.chunkservers, w.workers) }

func (w *world) logger(name string) *slog.Logger {
	return slog.New(slog.NewTextHandler(w.journal, nil)).With("server", name)
}

// random returns a stream of the world's seed.
func (w *world) random(stream int) *rand.Rand { return rand.New(rand.NewPCG(w.seed, uint64(stream))) }

func (w *world) connect(name string) *gfs.Client {
	client, err := gfs.Connect(w.t.Context(), gfs.Config{Masters: w.peers, Dial: w.network.Dialer(name), Timeout: patience})
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { client.Close() })
	return client
}

// newClient returns a client that faults can strike.
func (w *world) newClient() *gfs.Client {
	w.clients = append(w.clients, fmt.Sprint("client", len(w.clients)))
	return w.connect(w.clients[len(w.clients)-1])
}

func (w *world) start(n *node) {
	n.faulty = &disktest.Faulty{FS: n.memory}
	ctx, cancel := context.WithTimeout(w.t.Context(), patience)
	defer cancel()
	started, err := n.run(seam.With(ctx, seam.Set{FS: n.faulty, Dial: w.network.Dialer(n.addr)}))
	if err != nil {
		w.t.Errorf("%s does not start: %v", n.name, err)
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
		w.t.Errorf("%s had stopped by itself: %v", n.name, n.server.Close())
	default:
	}
	defer w.network.Isolate(n.addr)()
	n.faulty.SetRule(func(string, string) error { return syscall.EIO })
	_ = n.server.Close() // it complains of its disk
	n.server = nil
}
