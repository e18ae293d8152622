package gfs_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

// group is a cluster with several masters, on a network that can be cut. Its
// client and its chunkservers are told of the first master alone.
type group struct {
	*cluster
	network *rpctest.Network
}

func startGroup(t *testing.T, cfg master.Config, masters int) *group {
	t.Helper()
	t.Parallel()
	cfg.ChunkSize = mib
	r, network := rig.NewGroup(t, cfg, masters), new(rpctest.Network)
	for _, m := range r.Masters {
		m.Wires.FS, m.Wires.Dial = &disktest.Faulty{FS: disk.OS{}}, network.Dialer(m.Listen)
		m.Start()
	}
	for range 3 {
		server := r.Add()
		server.Listen = rpctest.ReservePort(t)
		server.Wires.Dial = network.Dialer(server.Listen)
		server.Start()
	}
	g := &group{&cluster{r, r.Connect(gfs.Config{Dial: network.Dialer("client")}), t}, network}
	g.awaitLive(3)
	g.awaitMasters(r.Masters...)
	return g
}

// join starts an empty master that is shown the way by one other.
func (g *group) join(through *rig.Master, shadow bool) *rig.Master {
	m := g.AddMaster(master.Config{DeadAfter: through.DeadAfter, Shadow: shadow, Peers: []string{through.Listen}})
	if !shadow {
		m.Peers = append(m.Peers, m.Listen)
	}
	m.Start()
	return m
}

func (g *group) leader() *rig.Master {
	addr := g.status().Leader
	return g.Masters[slices.IndexFunc(g.Masters, func(m *rig.Master) bool { return m.Listen == addr })]
}

func (g *group) others(m *rig.Master) []*rig.Master {
	return slices.DeleteFunc(slices.Clone(g.Masters), func(other *rig.Master) bool { return other == m })
}

// awaitMasters waits until these are the members, all live and in their roles.
func (g *group) awaitMasters(want ...*rig.Master) {
	g.t.Helper()
	eventually(g.t, "the masters are as expected", func() bool {
		got := g.status().Masters
		return len(got) == len(want) && !slices.ContainsFunc(want, func(m *rig.Master) bool {
			return !slices.ContainsFunc(got, func(s gfs.MasterStatus) bool { return s.Address == m.Listen && s.Live && s.Shadow == m.Shadow })
		})
	})
}

// pinned returns an impatient client that talks to one master only.
func (g *group) pinned(m *rig.Master, stale bool) *gfs.Client {
	g.t.Helper()
	var client *gfs.Client
	eventually(g.t, "the master answers", func() bool {
		client, _ = gfs.Connect(rpc.Pin(g.t.Context()), gfs.Config{Masters: []string{m.Listen}, StaleReads: stale, Timeout: 200 * time.Millisecond})
		return client != nil
	})
	g.t.Cleanup(func() { client.Close() })
	return client
}
