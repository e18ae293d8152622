// Package gfstest starts a real cluster inside a test: a master and
// chunkservers in the test's process, on loopback and in temporary directories.
package gfstest

import (
	"cmp"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

// Config describes a cluster. The zero value will do.
type Config struct {
	// Chunkservers defaults to 3. Their hosts are named host0, host1 and so on.
	Chunkservers int
	// ChunkSize defaults to 1 MiB, so that small files have several chunks.
	ChunkSize int64
	// Replication defaults to the number of chunkservers, up to 3.
	Replication int
}

// Cluster stops when its test ends. Call its methods from the test's goroutine.
type Cluster struct {
	rig    *rig.Rig
	client *gfs.Client
}

// Start returns a cluster that is ready for writes, or fails the test.
func Start(t testing.TB, cfg Config) *Cluster {
	t.Helper()
	servers := cmp.Or(cfg.Chunkservers, 3)
	r := rig.New(t, master.Config{ChunkSize: cmp.Or(cfg.ChunkSize, 1<<20), Replication: cmp.Or(cfg.Replication, min(servers, 3))})
	r.Master.Start()
	for range servers {
		r.Add().Start()
	}
	return &Cluster{r, r.Connect(gfs.Config{})}
}

// Client returns a client that is closed with the test.
func (c *Cluster) Client() *gfs.Client { return c.client }

// MasterAddr returns the master's address, for more clients or for GFS_MASTER.
func (c *Cluster) MasterAddr() string { return c.rig.Master.Listen }

// StopChunkserver stops the i-th chunkserver, and breaks its connections.
func (c *Cluster) StopChunkserver(i int) { c.rig.Chunkservers[i].Stop() }

// StartChunkserver starts the i-th chunkserver again, with the data that it had.
func (c *Cluster) StartChunkserver(i int) { c.rig.Chunkservers[i].Start() }

// RestartMaster stops the master, and starts it again from its log.
func (c *Cluster) RestartMaster() {
	c.rig.Master.Stop()
	c.rig.Master.Start()
}
