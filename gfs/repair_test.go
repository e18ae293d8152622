package gfs_test

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func TestDeadServersChunksAreCopiedAndItsReturnLeavesNoSurplus(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 4)
	data := noise(1, 8*mib)
	put(t, c.Client, "/f", data)
	c.Chunkservers[0].Stop()
	c.awaitLive(3)
	c.awaitHealthy()
	c.awaitStored(8 * 3)
	c.Chunkservers[0].Start()
	c.awaitStored(8 * 3)
	wantFile(t, c.Client, "/f", data)
}

func TestReplicationIsInheritedRaisedAndLowered(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk, Replication: 2}, 5), t.Context()
	data := noise(1, 2*mib)
	put(t, c.Client, "/d/sub/f", data)
	put(t, c.Client, "/d/own", nil, gfs.Replication(3))
	for _, step := range []struct{ set, want int }{{5, 5}, {1, 1}, {0, 2}} {
		must(t, c.SetReplication(ctx, "/d", step.set))
		c.awaitStored(2 * step.want)
		inherits, err := c.Stat(ctx, "/d/sub/f")
		must(t, err)
		own, err := c.Stat(ctx, "/d/own")
		must(t, err)
		if inherits.Replication() != step.want || own.Replication() != 3 {
			t.Fatalf("after setting %d: %d and %d", step.set, inherits.Replication(), own.Replication())
		}
	}

	// A shared chunk has the highest goal of its files.
	must(t, c.Snapshot(ctx, "/d/sub/f", "/copy"))
	must(t, c.SetReplication(ctx, "/copy", 4))
	c.awaitStored(2 * 4)
	wantFile(t, c.Client, "/d/sub/f", data)
}

func TestLoweringTheGoalNeverKeepsOnlyACorruptReplica(t *testing.T) {
	c := start(t, master.Config{}, 3)
	data := noise(1, 100)
	for i := range c.Chunkservers {
		put(t, c.Client, fmt.Sprint("/d/", i), data)
	}
	// Whichever server is preferred, it has a bad copy of some file.
	for i, server := range c.Chunkservers {
		flipByte(t, storedData(server)[i], 1)
	}
	must(t, c.SetReplication(t.Context(), "/d", 1))
	c.awaitStored(3)
	for i := range c.Chunkservers {
		wantFile(t, c.Client, fmt.Sprint("/d/", i), data)
	}
}

func TestChunksSpreadOntoANewRack(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk, Replication: 2}, 2, func(_ int, s *rig.Chunkserver) { s.Rack = "old" })
	data := noise(1, 4*mib)
	put(t, c.Client, "/f", data)
	newcomer := c.Add()
	newcomer.Rack = "new"
	newcomer.Start()
	eventually(t, "every chunk is on both racks", func() bool { return len(storedData(newcomer)) == 4 })
	c.awaitStored(4 * 2)
	c.Chunkservers[0].Stop()
	c.Chunkservers[1].Stop()
	wantFile(t, c.Client, "/f", data)
}

func TestNewServerGetsItsShare(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk, Replication: 1}, 1)
	data := noise(1, 16*mib)
	put(t, c.Client, "/f", data)
	newcomer := c.Add()
	newcomer.Start()
	eventually(t, "it is within two chunks of half", func() bool { return len(storedData(newcomer)) >= 6 })
	c.awaitStored(16)
	wantFile(t, c.Client, "/f", data)
}

func TestTwoServersThatShareChunksAreDrainedAtOnce(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk, Replication: 2}, 2), t.Context()
	data := noise(1, 6*mib)
	put(t, c.Client, "/f", data)
	p := produce(t, c.Client, "/q", 1)
	p.more(t, 1)
	leaving := c.Chunkservers[:2]
	_, err := c.Drain(ctx, leaving[0].Listen)
	wantError(t, err, fs.ErrInvalid) // its replicas would have nowhere to go
	c.Add().Start()
	c.Add().Start()

	restarted := false
	eventually(t, "both are empty", func() bool {
		first, firstErr := c.Drain(ctx, leaving[0].Listen)
		second, secondErr := c.Drain(ctx, leaving[1].Listen)
		if firstErr == nil && secondErr == nil && !restarted {
			c.Master.Stop()
			c.Master.Start()
			restarted = true
		}
		return firstErr == nil && secondErr == nil && first+second == 0
	})
	leaving[0].Stop()
	leaving[1].Stop()
	p.more(t, 1)
	p.stop()
	c.awaitHealthy()
	wantFile(t, c.Client, "/f", data)
	wantRecords(t, get(t, c.Client, "/q"), p.acknowledged)
}

func TestRepairPassesOverAServerThatTakesNoCalls(t *testing.T) {
	var link rpctest.Link
	c := start(t, master.Config{Replication: 2, DeadAfter: brisk}, 3)
	c.Master.Stop()
	c.Master.Wires.Dial = link.Dial
	c.Master.Start()
	put(t, c.Client, "/f", noise(1, 3*mib))

	firewalled := c.Add()
	firewalled.Rack, firewalled.Listen = "tempting", rpctest.ReservePort(t)
	link.Block(firewalled.Listen)
	firewalled.Start()
	c.Chunkservers[0].Stop()
	eventually(t, "status names the server", func() bool { return c.warns(firewalled.Listen) })
	c.awaitLive(3)
	c.awaitHealthy()
}

func TestDrainThatCouldNeverFinishIsRefused(t *testing.T) {
	c := start(t, master.Config{}, 4)
	put(t, c.Client, "/wide", []byte("x"), gfs.Replication(4))
	_, err := c.Drain(t.Context(), c.Chunkservers[0].Listen)
	if wantError(t, err, fs.ErrInvalid); !strings.Contains(err.Error(), "/wide has replication 4") {
		t.Errorf("%q does not name the file", err)
	}
}
