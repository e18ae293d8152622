package e2e

import (
	"fmt"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// noChunks is more than empty chunkservers hold, and less than any test's chunk.
const noChunks = chunkSize / 8

// waitUntilFreed waits until the chunkservers' disks hold at most n bytes.
func (c *cluster) waitUntilFreed(n int64) {
	c.t.Helper()
	c.eventually(func() error {
		if stored := c.StoredBytes(); stored > n {
			return fmt.Errorf("the disks hold %d bytes, want at most %d", stored, n)
		}
		return nil
	})
}

func TestPurgedSpaceIsFreedButNotWhatIsStillNeeded(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, Disks: 2, MasterFlags: quickly})
	shared, trashed := randomBytes(20, chunkSize), randomBytes(21, chunkSize)
	c.put("/shared", shared)
	c.put("/trashed", trashed)
	c.put("/purged", randomBytes(22, 4*chunkSize))
	c.gfs("snapshot", "/shared", "/snapshot")
	c.waitUntilStored(3 * 6 * chunkSize)

	c.gfs("rm", "/trashed")
	c.gfs("rm", "--purge", "/shared", "/purged")
	c.waitUntilFreed(3*2*chunkSize + noChunks)
	c.wantFile("/snapshot", shared)
	c.gfs("undelete", "/trashed")
	c.wantFile("/trashed", trashed)

	// A server that is away when a file goes frees its part when it returns.
	c.Chunkservers[0].Kill()
	c.gfs("rm", "--purge", "/snapshot", "/trashed")
	must(t, c.Chunkservers[0].Start(c.ctx))
	c.waitUntilFreed(noChunks)
}

func TestTrashIsEmptiedAfterItsRetention(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, MasterFlags: []string{"--trash-retention", "1s"}})
	kept := randomBytes(23, chunkSize)
	c.put("/precious/file", kept)
	c.put("/scratch/file", randomBytes(24, 2*chunkSize))
	c.gfs("retention", "1h", "/precious")
	c.gfs("rm", "/precious/file", "/scratch/file")

	c.waitUntilFreed(2*chunkSize + noChunks)
	c.wantFailure("/scratch/file", "undelete", "/scratch/file")
	c.gfs("undelete", "/precious/file")
	c.wantFile("/precious/file", kept)
}

func TestWhatAKilledPutLeftIsFreed(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, MasterFlags: quickly})
	put := c.background("put", "-", "/file")
	stdin, err := put.StdinPipe()
	must(t, err)
	must(t, put.Start())
	_, err = stdin.Write(randomBytes(25, 4*chunkSize))
	must(t, err)
	c.waitUntilStored(chunkSize)

	must(t, put.Process.Kill())
	_ = put.Wait() // it was killed
	c.waitUntilFreed(noChunks)
	c.wantListing("")
}

func TestSetrepRaisesAndLowersWhatIsOnDisk(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, MasterFlags: append([]string{"--replication", "2"}, quickly...)})
	data := randomBytes(26, 3*chunkSize)
	c.put("/dir/file", data)

	c.gfs("setrep", "3", "/dir")
	c.waitForReplicas("/dir/file", 3)
	c.waitUntilStored(3 * 3 * chunkSize)
	c.gfs("setrep", "1", "/dir")
	c.waitUntilFreed(3*chunkSize + noChunks)
	c.wantFile("/dir/file", data)
}
