package series

import (
	"context"
	"errors"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

const chunkSize = 1 << 20

// A cluster is a master and a chunkserver, whose disks are in memory, and two workers.
// Several series share one, so each also meets the restarts that the others cause.
type cluster struct {
	config gfs.Config
	fs     *gfs.Client
	jobs   *jobclient.Coordinator

	restarting sync.Mutex // guards the servers, and keeps a worker up
	master     *server
	workers    []*server
}

type server struct {
	start   func() (io.Closer, error)
	running io.Closer
}

func startServer(t *testing.T, start func(context.Context) (io.Closer, error)) *server {
	s := &server{start: func() (io.Closer, error) { return start(t.Context()) }}
	var err error
	s.running, err = s.start()
	must(t, err)
	t.Cleanup(func() { must(t, s.running.Close()) })
	return s
}

func startCluster(t *testing.T) *cluster {
	masters := []string{rpctest.ReservePort(t)}
	c, disk := &cluster{config: gfs.Config{Masters: masters}}, disktest.NewMemory()
	c.master = startServer(t, func(ctx context.Context) (io.Closer, error) {
		return coordinator.StartWired(ctx, coordinator.Config{
			Master: master.Config{Dir: "/gfs", Listen: masters[0], ChunkSize: chunkSize, Replication: 1},
		}, wiring.Set{FS: disk})
	})
	startServer(t, func(ctx context.Context) (io.Closer, error) {
		return chunkserver.StartWired(ctx, chunkserver.Config{Masters: masters, Dirs: []string{"/gfs"}}, wiring.Set{FS: disktest.NewMemory()})
	})
	for range 2 {
		config := worker.Config{Masters: masters, Dir: t.TempDir(), Listen: rpctest.ReservePort(t), Slots: 2}
		c.workers = append(c.workers, startServer(t, func(ctx context.Context) (io.Closer, error) { return worker.Start(ctx, config) }))
	}

	var err error
	c.fs, err = gfs.Connect(t.Context(), c.config)
	must(t, err)
	t.Cleanup(func() { c.fs.Close() })
	c.jobs, err = jobclient.Dial(masters, "", 0, nil)
	must(t, err)
	t.Cleanup(func() { c.jobs.Close() })
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		err := c.fs.CheckTransactions(t.Context())
		if !errors.Is(err, gfs.ErrNeedsUpgrade) || time.Now().After(deadline) {
			must(t, err)
			return c
		}
	}
}

func (c *cluster) restart(s *server) error {
	c.restarting.Lock()
	defer c.restarting.Unlock()
	if err := s.running.Close(); err != nil {
		return err
	}
	running, err := rpctest.Restart(s.start)
	if err == nil {
		s.running = running
	}
	return err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
