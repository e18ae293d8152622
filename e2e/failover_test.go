package e2e

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

type masters struct {
	Leader  string
	Masters []struct{ Live, Shadow bool }
}

// leader waits until n masters are live voters, and returns the one that leads.
func (c *cluster) leader(n int) *testcluster.Process {
	c.t.Helper()
	var status masters
	c.eventually(func() error {
		c.json(&status, "status")
		if voters := slices.DeleteFunc(status.Masters, func(m struct{ Live, Shadow bool }) bool { return !m.Live || m.Shadow }); len(voters) != n {
			return fmt.Errorf("%d masters vote, want %d", len(voters), n)
		}
		return nil
	})
	return c.Masters[slices.IndexFunc(c.Masters, func(p *testcluster.Process) bool { return p.Addr == status.Leader })]
}

// The short variant of package chaos, with real processes.
func TestNothingAcknowledgedIsLostToKillsAndPauses(t *testing.T) {
	c := start(t, testcluster.Config{Masters: 3, Chunkservers: 4, MasterFlags: quickly})
	random, data := rand.New(rand.NewPCG(6, 6)), randomBytes(40, 8*chunkSize)
	log := c.startAppending(c.client(), "/log")
	put := c.background("put", "-", "/file")
	stdin, err := put.StdinPipe()
	must(t, err)
	must(t, put.Start())

	for round, part := range slices.Collect(slices.Chunk(data, 2*chunkSize)) {
		leader, chunkserver := c.leader(3), c.Chunkservers[random.IntN(len(c.Chunkservers))]
		if chunkserver.Kill(); round == 1 {
			must(t, leader.Pause())
		} else {
			leader.Kill()
		}
		c.gfs("mkdir", fmt.Sprint("/", round))
		_, err := stdin.Write(part)
		must(t, err)
		c.waitForAppends(log, 20)
		if round == 1 {
			must(t, leader.Resume())
		} else {
			must(t, leader.Start(c.ctx))
		}
		must(t, chunkserver.Start(c.ctx))
	}
	stdin.Close()
	must(t, put.wait())
	must(t, log.stop())
	c.wantListing("/0\n/1\n/2\n/3\n/file\n/log\n")
	c.wantFile("/file", data)
	c.wantRecords("/log", log)
	c.waitForReplicas("/file", 3)
}

func TestOperatorRemovesReadsStaleBacksUpAndRestores(t *testing.T) {
	c := start(t, testcluster.Config{Masters: 3, Chunkservers: 2})
	c.put("/file", []byte("kept"))
	backup := filepath.Join(t.TempDir(), "backup")
	c.gfs("backup", backup)
	if _, err := c.Run(c.ctx, "backup", backup); err == nil || !strings.Contains(err.Error(), "add -f") {
		t.Errorf("a second backup: %v", err)
	}
	c.leader(3)
	c.Masters[2].Kill()
	c.gfs("remove-master", c.Masters[2].Addr)
	c.leader(2)

	c.Masters[1].Kill()
	wantSame(t, "a stale read", c.gfs("cat", "--stale", "/file"), []byte("kept"))
	c.eventually(func() error {
		if _, err := c.Run(c.ctx, "ls", "--timeout", "100ms", "/"); err == nil || !strings.Contains(err.Error(), "no leader") {
			return fmt.Errorf("without a majority: %w", err)
		}
		return nil
	})

	c.Master.Kill()
	c.Master.Dirs[0] = filepath.Join(t.TempDir(), "restored")
	c.gfs("restore", backup, c.Master.Dirs[0])
	must(t, c.Master.Start(c.ctx))
	c.wantFile("/file", []byte("kept"))
}
