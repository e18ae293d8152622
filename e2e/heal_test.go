package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// quickly makes a master notice deaths, and run its background scans, in seconds.
var quickly = []string{"--dead-after", "2s"}

// waitForReplicas waits until each chunk of a file has exactly n replicas, none
// of them on the given servers.
func (c *cluster) waitForReplicas(path string, n int, without ...*testcluster.Process) {
	c.t.Helper()
	c.eventually(func() error {
		for i, replicas := range c.replicas(path) {
			if len(replicas) != n || slices.ContainsFunc(without, func(p *testcluster.Process) bool { return slices.Contains(replicas, p.Addr) }) {
				return fmt.Errorf("chunk %d of %s is on %v, want %d others", i, path, replicas, n)
			}
		}
		return nil
	})
}

// killAllBut leaves one chunkserver, so that a read shows what that one holds.
func (c *cluster) killAllBut(survivor *testcluster.Process) {
	for _, p := range c.Chunkservers {
		if p != survivor {
			p.Kill()
		}
	}
}

func TestKilledChunkserversChunksReturnToTheirGoal(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 4, MasterFlags: quickly})
	data := randomBytes(10, 8*chunkSize)
	c.put("/file", data)

	victim := c.chunkserverAt(c.replicas("/file")[0][0])
	victim.Kill()
	c.waitForReplicas("/file", 3, victim)
	c.wantSafety("safe")

	// Three servers are left, so each must now have everything.
	c.killAllBut(c.chunkserverAt(c.replicas("/file")[0][2]))
	c.wantFile("/file", data)
}

func TestSurplusReplicasGoWhenAServerReturns(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 4, MasterFlags: quickly})
	data := randomBytes(11, 4*chunkSize)
	c.put("/file", data)
	victim := c.chunkserverAt(c.replicas("/file")[0][0])
	victim.Kill()
	c.waitForReplicas("/file", 3, victim)

	must(t, victim.Start(c.ctx))
	c.waitUntilFreed(3*4*chunkSize + chunkSize/2)
	c.waitForReplicas("/file", 3)
	c.wantFile("/file", data)
}

func TestServerThatMissedWritesNeverServesStaleBytes(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, MasterFlags: quickly})
	c.put("/file", randomBytes(12, 2*chunkSize))
	stale, others := c.Chunkservers[0], c.Chunkservers[1:]
	stale.Kill()

	fresh := randomBytes(13, 2*chunkSize)
	f, err := c.client().Open(c.ctx, "/file")
	must(t, err)
	_, err = f.WriteAt(fresh, 0)
	must(t, err)
	must(t, f.Close())

	// Only the old bytes can be had, and the master has forgotten who had the new.
	c.killAllBut(stale)
	c.Master.Kill()
	must(t, c.Master.Start(c.ctx))
	must(t, stale.Start(c.ctx))
	c.wantFailure("/file", "cat", "--timeout", "1s", "/file")

	for _, p := range others {
		must(t, p.Start(c.ctx))
	}
	c.wantFile("/file", fresh)
	c.waitForReplicas("/file", 3)
	c.killAllBut(stale)
	c.wantFile("/file", fresh)
}

func TestLosingARackLosesNothing(t *testing.T) {
	// A rack has three servers, so it could hold every replica of a chunk.
	c := start(t, testcluster.Config{Chunkservers: 6, Racks: 2, MasterFlags: quickly})
	data := randomBytes(14, 20*chunkSize)
	c.put("/file", data)
	for i, replicas := range c.replicas("/file") {
		if !slices.ContainsFunc(replicas, func(addr string) bool { return c.chunkserverAt(addr).Rack != c.chunkserverAt(replicas[0]).Rack }) {
			t.Errorf("chunk %d is in one rack, on %v", i, replicas)
		}
	}

	rack := slices.DeleteFunc(slices.Clone(c.Chunkservers), func(p *testcluster.Process) bool { return p.Rack != "rack0" })
	for _, p := range rack {
		p.Kill()
	}
	c.wantFile("/file", data)
	c.waitForReplicas("/file", 3, rack...)
}

func TestChunkUnderConstantAppendsIsReplicatedAgain(t *testing.T) {
	c := start(t, testcluster.Config{
		Chunkservers: 4,
		// Large enough that the appends never move on to a second chunk.
		MasterFlags: append([]string{"--chunk-size", "64MiB"}, quickly...),
	})
	log := c.startAppending(c.client(), "/log")
	c.waitForAppends(log, 20)

	before := c.replicas("/log")[0]
	victim := c.chunkserverAt(before[0])
	victim.Kill()
	c.waitForReplicas("/log", 3, victim)
	c.waitForAppends(log, 20)
	must(t, log.stop())

	c.waitForReplicas("/log", 3, victim)
	after := c.replicas("/log")
	if len(after) != 1 {
		t.Fatalf("the file has %d chunks, so the one that was copied may have been idle", len(after))
	}
	newcomer := slices.IndexFunc(after[0], func(addr string) bool { return !slices.Contains(before, addr) })
	c.killAllBut(c.chunkserverAt(after[0][newcomer]))
	c.wantRecords("/log", log)
}

func TestTwoServersThatShareChunksAreDrainedAtOnce(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, MasterFlags: append([]string{"--replication", "2"}, quickly...)})
	data := randomBytes(15, 4*chunkSize)
	c.put("/file", data)
	old := slices.Clone(c.Chunkservers)
	c.wantFailure("add one first", "drain", old[0].Addr)
	for range old {
		_, err := c.AddChunkserver(c.ctx)
		must(t, err)
	}

	var drains []*background
	for _, p := range old {
		drain := c.background("drain", p.Addr)
		must(t, drain.Start())
		drains = append(drains, drain)
	}
	for i, drain := range drains {
		must(t, drain.wait())
		old[i].Kill()
	}
	c.wantFile("/file", data)
	c.waitForReplicas("/file", 2, old...)
}
