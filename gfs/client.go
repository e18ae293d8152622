package gfs

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/transfer"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Config says where a cluster is. The zero value finds it as the gfs command does.
type Config struct {
	// Masters are HOST:PORT addresses; any one that is up leads to the others.
	// The default is GFS_MASTER, or else the cluster that `gfs up` runs on this machine.
	Masters []string
	// Credentials names a credentials file. The default is GFS_CREDENTIALS, or
	// else that of the local cluster.
	Credentials string
	// Host and Rack say where this client is, so that it reads the nearest
	// replica. Host defaults to the host name.
	Host, Rack string
	// Timeout is how long an operation retries without progress. The default is a minute.
	Timeout time.Duration
	// StaleReads lets a shadow or another follower answer reads when the leader
	// does not. What they say may be out of date.
	StaleReads bool
	// Dial, if set, opens every connection.
	Dial func(ctx context.Context, addr string) (net.Conn, error)
}

// Client is a connection to a cluster. It is safe for concurrent use, and one
// is enough for a process.
type Client struct {
	master   gfsv1.MasterServiceClient
	cluster  *transfer.Cluster
	caller   auth.Identity
	requests requests
	level    atomic.Uint32 // the feature level, as last heard
}

// Connect returns a client once a master has answered. If none is named and no
// `gfs up` is running, it fails at once with [ErrNoCluster].
func Connect(ctx context.Context, cfg Config) (*Client, error) {
	target, err := discover.Resolve(cfg.Masters, cfg.Credentials)
	if err != nil {
		return nil, err
	}
	credentials, err := auth.Load(target.Credentials)
	if err != nil {
		return nil, err
	}
	if cfg.Host == "" {
		cfg.Host, _ = os.Hostname() // without one, no replica is nearer than another
	}
	timeout := cmp.Or(cfg.Timeout, time.Minute)
	pool := rpc.NewPool(cfg.Dial, credentials)
	masters := rpc.NewMasters(pool, target.Masters, timeout)
	masters.Stale, masters.Pinned = cfg.StaleReads, rpc.IsPinned(ctx)
	master := gfsv1.NewMasterServiceClient(masters)
	info, err := master.GetCluster(ctx, new(gfsv1.GetClusterRequest))
	if fault.KindOf(err) == fault.Unavailable && fault.Culprit(err) != "" {
		err = fmt.Errorf("no master answers: %w; start one, or check --master", err)
	}
	if err != nil {
		pool.Close()
		return nil, err
	}
	masters.Cluster = info.GetClusterId()
	c := &Client{
		master: master, caller: auth.Identity{Identity: info.GetCaller()}, requests: requests{client: rand.Uint64(), finishedBelow: 1, finished: map[uint64]bool{}},
		cluster: &transfer.Cluster{
			ID: info.GetClusterId(), ChunkSize: info.GetChunkSize(), Master: master, Pool: pool,
			Timeout: timeout, Host: cfg.Host, Rack: cfg.Rack,
		},
	}
	c.level.Store(info.GetFeatureLevel())
	return c, nil
}

// Close ends the client's connections, and fails what is still in progress.
func (c *Client) Close() error { return c.cluster.Pool.Close() }

// ChunkSize returns the size of the cluster's chunks.
func (c *Client) ChunkSize() int64 { return c.cluster.ChunkSize }

// MaxRecordSize returns the most that one Append may carry: a quarter of a chunk.
func (c *Client) MaxRecordSize() int { return int(c.cluster.ChunkSize / 4) }

// change makes a call that alters the namespace. All its attempts share one
// request ID, so it takes effect once.
func (c *Client) change(op, path string, call func(id *gfsv1.RequestID, path string) error) error {
	clean, err := fspath.Clean(path)
	if err == nil {
		id := c.requests.begin()
		defer c.requests.finish(id)
		err = call(id, clean)
	}
	return pathError(op, path, err)
}

// changeTwo is change for a call with a source and a destination.
func (c *Client) changeTwo(op, from, to string, call func(id *gfsv1.RequestID, from, to string) error) error {
	cleanFrom, fromErr := fspath.Clean(from)
	cleanTo, toErr := fspath.Clean(to)
	err := cmp.Or(fromErr, toErr)
	if err == nil {
		id := c.requests.begin()
		defer c.requests.finish(id)
		err = call(id, cleanFrom, cleanTo)
	}
	return linkError(op, from, to, err)
}

// requests numbers a client's changes, and tells the master which results it may forget.
type requests struct {
	client uint64

	mu            sync.Mutex
	last          uint64
	finishedBelow uint64
	finished      map[uint64]bool // above finishedBelow
}

func (r *requests) begin() *gfsv1.RequestID {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.last++
	return &gfsv1.RequestID{Client: r.client, Sequence: r.last, FinishedBelow: r.finishedBelow}
}

func (r *requests) finish(id *gfsv1.RequestID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.finished[id.GetSequence()] = true; r.finished[r.finishedBelow]; r.finishedBelow++ {
		delete(r.finished, r.finishedBelow)
	}
}
