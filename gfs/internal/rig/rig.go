// Package rig runs real masters and chunkservers inside a test. Package gfstest
// is its public face; the file system's own tests also reach its wiring.
package rig

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/wiring"
)

// Rig is a cluster that stops with its test. Only the test's goroutine may start and stop servers.
type Rig struct {
	t   testing.TB
	dir string

	Master       *Master // the first
	Masters      []*Master
	Chunkservers []*Chunkserver
}

// Master is a master that can be stopped, changed and started again.
type Master struct {
	master.Config
	Wires          wiring.Set
	*master.Server // nil while stopped
	t              testing.TB
}

// Chunkserver is a chunkserver that can be stopped, changed and started again.
type Chunkserver struct {
	chunkserver.Config
	Wires               wiring.Set
	*chunkserver.Server // nil while stopped
	t                   testing.TB
}

// New returns a rig whose master has yet to be started.
func New(t testing.TB, cfg master.Config) *Rig {
	r := &Rig{t: t, dir: t.TempDir()}
	r.Master = r.AddMaster(cfg)
	t.Cleanup(func() {
		// The masters first, so that they do not mourn the others.
		for _, m := range r.Masters {
			m.Stop()
		}
		for _, c := range r.Chunkservers {
			c.Stop()
		}
	})
	return r
}

// NewGroup is New with n masters that are each other's peers.
func NewGroup(t testing.TB, cfg master.Config, n int) *Rig {
	r := New(t, cfg)
	for len(r.Masters) < n {
		r.AddMaster(cfg)
	}
	var peers []string
	for _, m := range r.Masters {
		peers = append(peers, m.Listen)
	}
	for _, m := range r.Masters {
		m.Peers = peers
	}
	return r
}

// AddMaster returns a master with an address and a directory, which has yet to be started.
func (r *Rig) AddMaster(cfg master.Config) *Master {
	name := fmt.Sprint("master", len(r.Masters))
	cfg.Dir, cfg.Listen, cfg.Logger = filepath.Join(r.dir, name), rpctest.ReservePort(r.t), r.logger(name)
	r.Masters = append(r.Masters, &Master{Config: cfg, t: r.t})
	return r.Masters[len(r.Masters)-1]
}

func (r *Rig) logger(name string) *slog.Logger {
	return slog.New(slog.NewTextHandler(r.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})).With("server", name)
}

// Add returns a chunkserver on a host of its own, which has yet to be started.
func (r *Rig) Add() *Chunkserver {
	host := fmt.Sprintf("host%d", len(r.Chunkservers))
	c := &Chunkserver{t: r.t, Config: chunkserver.Config{
		Masters: []string{r.Master.Listen}, Dirs: []string{filepath.Join(r.dir, host)}, Host: host,
		Credentials: r.Master.Credentials, Logger: r.logger(host),
	}}
	r.Chunkservers = append(r.Chunkservers, c)
	return c
}

// Connect returns a client that is closed with the test.
func (r *Rig) Connect(cfg gfs.Config) *gfs.Client {
	r.t.Helper()
	if cfg.Masters == nil {
		cfg.Masters = []string{r.Master.Listen}
	}
	client, err := gfs.Connect(context.Background(), cfg)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { client.Close() })
	return client
}

// TryStart starts the master.
func (m *Master) TryStart() (err error) {
	if m.Server != nil {
		return nil
	}
	m.Server, err = master.StartWired(context.Background(), m.Config, m.Wires)
	return err
}

// Start is TryStart that must succeed.
func (m *Master) Start() {
	m.t.Helper()
	must(m.t, m.TryStart())
}

// Stop stops the master, and fails the test if it had stopped by itself.
func (m *Master) Stop() {
	m.t.Helper()
	if m.Server != nil {
		err := m.Close()
		m.Server = nil
		must(m.t, err)
	}
}

// TryStart starts the chunkserver, at its old address if it had one.
func (c *Chunkserver) TryStart() (err error) {
	if c.Server != nil {
		return nil
	}
	if c.Listen == "" {
		c.Listen = rpctest.ReservePort(c.t)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	c.Server, err = chunkserver.StartWired(ctx, c.Config, c.Wires)
	return err
}

// Start is TryStart that must succeed.
func (c *Chunkserver) Start() {
	c.t.Helper()
	must(c.t, c.TryStart())
}

// Stop stops the chunkserver, and fails the test if it had stopped by itself.
func (c *Chunkserver) Stop() {
	c.t.Helper()
	if c.Server != nil {
		err := c.Close()
		c.Server = nil
		must(c.t, err)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
