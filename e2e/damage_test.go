package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	blockSize  = 64 * bytesize.KiB // what one checksum covers
	earlyBytes = 3 * bytesize.KiB  // what shares a page with a replica's state
)

// storedAt returns where a byte of a chunk of 1 MiB lies in its replica's file, as docs/formats.md has it.
func storedAt(file string, offset int) int {
	switch {
	case !strings.HasSuffix(file, ".chunk"):
		return offset
	case offset < earlyBytes:
		return bytesize.KiB + offset
	}
	return 4*bytesize.KiB + offset
}

// replicaFile finds the file in which a chunkserver keeps a chunk, whole
// and undamaged. It returns "" if there is none.
func replicaFile(p *testcluster.Process, chunk []byte) string {
	for name := range p.Files() {
		content, _ := os.ReadFile(name) // it may have just gone
		if len(content) == storedAt(name, len(chunk)) &&
			bytes.HasPrefix(content[storedAt(name, 0):], chunk[:earlyBytes]) && bytes.HasSuffix(content, chunk[earlyBytes:]) {
			return name
		}
	}
	return ""
}

// flip damages one bit of a chunk on a running chunkserver's disk.
func (c *cluster) flip(p *testcluster.Process, chunk []byte, offset int) {
	c.t.Helper()
	f, err := os.OpenFile(replicaFile(p, chunk), os.O_WRONLY, 0)
	must(c.t, err)
	defer f.Close()
	_, err = f.WriteAt([]byte{chunk[offset] ^ 1}, int64(storedAt(f.Name(), offset)))
	must(c.t, err)
}

func (c *cluster) waitUntilRepaired(chunk []byte) {
	c.t.Helper()
	c.eventually(func() error {
		for _, p := range c.Chunkservers {
			if replicaFile(p, chunk) == "" {
				return fmt.Errorf("%s has no sound copy", p.Name)
			}
		}
		return nil
	})
}

type health struct {
	Chunks, Missing, Corrupt int
	UnderReplicated          int `json:"under_replicated"`
}

// wantHealth waits until fsck gives these counts and this exit status.
func (c *cluster) wantHealth(want health, wantStatus int, flags ...string) {
	c.t.Helper()
	c.eventually(func() error {
		fsck := c.background(append([]string{"fsck", "--json"}, flags...)...)
		out, _ := fsck.Output() // the exit status is checked below
		var got health
		if err := json.Unmarshal(out, &got); err != nil || got != want || fsck.ProcessState.ExitCode() != wantStatus {
			return fmt.Errorf("fsck: %s: %s%s; want %+v and status %d", fsck.ProcessState, out, &fsck.stderr, want, wantStatus)
		}
		return nil
	})
}

// wantSafety waits until the first line of status starts with this verdict.
func (c *cluster) wantSafety(verdict string) {
	c.t.Helper()
	c.eventually(func() error {
		if out := c.gfs("status"); !bytes.HasPrefix(out, []byte("Data:     "+verdict)) {
			return fmt.Errorf("the verdict is not %q:\n%s", verdict, out)
		}
		return nil
	})
}

func TestFlippedBitsNeverReachAReaderAndAreRepaired(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, MasterFlags: quickly})
	chunk := randomBytes(30, chunkSize)
	c.put("/file", chunk)

	// No replica is sound, so whichever is read first must be caught.
	for i, p := range c.Chunkservers {
		c.flip(p, chunk, (3*i+1)*blockSize+i)
	}
	c.wantFile("/file", chunk)
	c.waitUntilRepaired(chunk)
	c.wantHealth(health{Chunks: 1}, 0, "--verify")
}

func TestScrubRepairsWhatNobodyReads(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, MasterFlags: quickly})
	chunk := randomBytes(31, chunkSize)
	c.put("/file", chunk)
	c.flip(c.Chunkservers[2], chunk, chunkSize-1)
	c.waitUntilRepaired(chunk)
}

func TestDamageToTheOnlyReplicaCostsOneBlock(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, MasterFlags: []string{"--replication", "1"}})
	chunk := randomBytes(32, chunkSize)
	c.put("/file", chunk)
	c.flip(c.Chunkservers[0], chunk, 5)

	c.wantHealth(health{Chunks: 1, Corrupt: 1, UnderReplicated: 1}, 1, "--verify")
	c.wantFailure("/file", "cat", "/file")
	wantSame(t, "the rest", c.gfs("cat", "--offset", fmt.Sprint(blockSize), "/file"), chunk[blockSize:])
}

func TestStatusAndFsckFollowTheLossOfEachReplica(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, MasterFlags: append([]string{"--replication", "2"}, quickly...)})
	c.put("/file", randomBytes(33, 2*chunkSize))
	c.wantSafety("safe")
	c.wantHealth(health{Chunks: 2}, 0)

	c.Chunkservers[0].Kill()
	c.wantSafety("AT RISK")
	c.wantHealth(health{Chunks: 2, UnderReplicated: 2}, 0)

	c.Chunkservers[1].Kill()
	c.wantSafety("UNREADABLE")
	c.wantHealth(health{Chunks: 2, Missing: 2}, 1)

	for _, p := range c.Chunkservers {
		must(t, p.Start(c.ctx))
	}
	c.wantSafety("safe")
}

func TestLostDiskIsMadeUpFor(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, Disks: 2, MasterFlags: quickly})
	data := randomBytes(34, 6*chunkSize)
	c.put("/file", data)

	victim := c.Chunkservers[0]
	victim.Kill()
	before := c.StoredBytes()
	must(t, os.RemoveAll(victim.Dirs[1]))
	if c.StoredBytes() > before-chunkSize {
		t.Fatal("the second disk held no chunk")
	}
	must(t, victim.Start(c.ctx))
	if status := string(c.gfs("status")); !strings.Contains(status, "--accept-empty-disks") {
		t.Errorf("status does not say what to do about the empty disk:\n%s", status)
	}
	must(t, victim.Stop())
	victim.Args = append(victim.Args, "--accept-empty-disks")
	must(t, victim.Start(c.ctx))
	if status := string(c.gfs("status")); strings.Contains(status, "out of service") {
		t.Errorf("the new disk was not accepted:\n%s", status)
	}
	c.waitUntilStored(3 * 6 * chunkSize)
	c.wantHealth(health{Chunks: 6}, 0, "--verify")
	c.killAllBut(victim)
	c.wantFile("/file", data)
}
