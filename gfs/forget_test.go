package gfs_test

import (
	"io/fs"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

func (c *cluster) lists(addr string) bool {
	return slices.ContainsFunc(c.status().Chunkservers, func(s gfs.ChunkserverStatus) bool { return s.Address == addr })
}

func TestADeadChunkserverIsForgottenByEveryMasterUntilItReturns(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: time.Second}, 3)
	put(t, g.Client, "/f", []byte("kept"))
	gone := g.Chunkservers[0]
	for _, m := range g.Masters {
		view := g.pinned(m, true)
		eventually(t, "every master knows it", func() bool {
			status, err := view.Status(t.Context())
			return err == nil && len(status.Chunkservers) == 3
		})
	}
	wantError(t, g.Forget(t.Context(), "127.0.0.1:1"), fs.ErrNotExist)
	gone.Stop()
	g.awaitLive(2)
	must(t, g.Forget(t.Context(), gone.Listen))
	must(t, g.Forget(t.Context(), gone.Listen)) // as a retry would
	if g.lists(gone.Listen) {
		t.Error("the leader lists it")
	}
	g.leader().Stop()
	if g.lists(gone.Listen) {
		t.Error("the next leader lists it")
	}
	gone.Masters = []string{g.leader().Listen}
	gone.Start()
	g.awaitLive(3)
	g.awaitHealthy()
}

func TestOnlyADrainedChunkserverIsForgottenWhileItLives(t *testing.T) {
	c := start(t, master.Config{Replication: 1, DeadAfter: 2 * time.Second}, 2)
	put(t, c.Client, "/f", []byte("kept"))
	addr := c.chunks("/f")[0].Replicas[0].Address
	wantError(t, c.Forget(t.Context(), addr), fs.ErrInvalid)
	eventually(t, "it is drained", func() bool {
		remaining, err := c.Drain(t.Context(), addr)
		return err == nil && remaining == 0
	})
	must(t, c.Forget(t.Context(), addr))
	if c.lists(addr) {
		t.Error("it is still listed")
	}
	must(t, c.CancelDrain(t.Context(), addr))
	eventually(t, "it is listed again, being in use", func() bool { return c.lists(addr) })
	wantFile(t, c.Client, "/f", []byte("kept"))
}
