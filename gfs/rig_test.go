package gfs_test

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

// brisk makes a master react within a test's patience. Tests that use it must
// hold even if a busy machine makes a live server seem dead for a moment.
const brisk = 500 * time.Millisecond

// cluster is a rig with a client.
type cluster struct {
	*rig.Rig
	*gfs.Client
	t *testing.T
}

// start runs a master and n chunkservers, each of which prepare may change first.
func start(t *testing.T, cfg master.Config, n int, prepare ...func(int, *rig.Chunkserver)) *cluster {
	t.Helper()
	t.Parallel()
	cfg.ChunkSize, cfg.Replication = mib, cmp.Or(cfg.Replication, min(n, 3))
	r := rig.New(t, cfg)
	r.Master.Start()
	for i := range n {
		server := r.Add()
		for _, change := range prepare {
			change(i, server)
		}
		server.Start()
	}
	c := &cluster{r, r.Connect(gfs.Config{}), t}
	c.awaitLive(n)
	return c
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func (c *cluster) status() *gfs.Status {
	c.t.Helper()
	status, err := c.Status(c.t.Context())
	must(c.t, err)
	return status
}

func (c *cluster) warns(of string) bool {
	return slices.ContainsFunc(c.status().Warnings, func(w string) bool { return strings.Contains(w, of) })
}

func (c *cluster) awaitLive(n int) {
	c.t.Helper()
	eventually(c.t, "the master has counted the live chunkservers", func() bool {
		return len(slices.DeleteFunc(c.status().Chunkservers, func(s gfs.ChunkserverStatus) bool { return !s.Live })) == n
	})
}

// awaitHealthy waits until every chunk is at its goal, and every replica verifies.
func (c *cluster) awaitHealthy() {
	c.t.Helper()
	eventually(c.t, "every chunk is healthy", func() bool {
		if health := c.status().Health; health != (gfs.Health{Chunks: health.Chunks}) {
			return false
		}
		report, err := c.Verify(c.t.Context(), "/")
		return err == nil && len(report.Problems) == 0
	})
}

// awaitStored waits until the running servers have that many replicas on disk, and nothing else.
func (c *cluster) awaitStored(replicas int) {
	c.t.Helper()
	eventually(c.t, "the disks hold just the expected replicas", func() bool {
		stored, strays := 0, 0
		for _, server := range c.Chunkservers {
			if server.Server != nil {
				stored += len(storedData(server))
				strays += len(storedFiles(server, "*.clone")) + max(len(storedFiles(server, "*.sums"))-len(storedFiles(server, "*.data")), 0)
			}
		}
		return stored == replicas && strays == 0
	})
}

// storedFiles returns a server's replica files in the order of their chunks' creation.
func storedFiles(server *rig.Chunkserver, pattern string) (files []string) {
	for _, dir := range server.Dirs {
		matches, _ := filepath.Glob(filepath.Join(dir, "replicas", pattern))
		files = append(files, matches...)
	}
	slices.SortFunc(files, func(a, b string) int { return cmp.Compare(filepath.Base(a), filepath.Base(b)) })
	return files
}

// storedData returns the file with the data of each replica. Those made before the feature level rose have format 1.
func storedData(server *rig.Chunkserver) []string {
	return slices.DeleteFunc(storedFiles(server, "*"), func(file string) bool {
		return filepath.Ext(file) != ".data" && filepath.Ext(file) != ".chunk"
	})
}

// In format 2 with chunks of 1 MiB, a file starts with the slots and the early data, and has a gap as long as that.
const slotsBytes, earlyBytes = kib, 3 * kib

// storedAt returns where in its file a byte of a replica lies.
func storedAt(file string, offset int64) int64 {
	switch {
	case filepath.Ext(file) == ".data":
		return offset
	case offset < earlyBytes:
		return slotsBytes + offset
	}
	return slotsBytes + earlyBytes + offset
}

// storedContent returns a replica's bytes, or none if it is gone.
func storedContent(file string) []byte {
	content, _ := os.ReadFile(file)
	part := func(start, end int64) []byte {
		return content[min(start, int64(len(content))):min(end, int64(len(content)))]
	}
	return slices.Concat(part(storedAt(file, 0), storedAt(file, 0)+earlyBytes), part(storedAt(file, earlyBytes), 2*mib))
}

// flipByte damages a byte of a replica's data.
func flipByte(t *testing.T, file string, offset int64) {
	t.Helper()
	f, err := os.OpenFile(file, os.O_RDWR, 0)
	must(t, err)
	defer f.Close()
	offset = storedAt(file, offset)
	var b [1]byte
	_, err = f.ReadAt(b[:], offset)
	must(t, err)
	_, err = f.WriteAt([]byte{^b[0]}, offset)
	must(t, err)
}

func (c *cluster) chunks(path string) []gfs.Chunk {
	c.t.Helper()
	f, err := c.Open(c.t.Context(), path)
	must(c.t, err)
	defer f.Close()
	chunks, err := f.Chunks(c.t.Context())
	must(c.t, err)
	return chunks
}

func (c *cluster) append(f *gfs.File, record string) {
	c.t.Helper()
	_, err := f.Append(c.t.Context(), []byte(record))
	must(c.t, err)
}

// awaitSweep returns once the master has had garbage deleted on every running
// server, which shows that it has had its chance to do harm.
func (c *cluster) awaitSweep() {
	c.t.Helper()
	put(c.t, c.Client, "/canary", []byte("x"), gfs.Replication(len(c.Chunkservers)))
	var canaries []string
	for _, server := range c.Chunkservers {
		if files := storedData(server); server.Server != nil && len(files) > 0 {
			if string(storedContent(files[len(files)-1])) == "x" {
				canaries = append(canaries, files[len(files)-1])
			}
		}
	}
	must(c.t, c.Purge(c.t.Context(), "/canary"))
	eventually(c.t, "the canary is deleted", func() bool {
		return len(canaries) > 0 && !slices.ContainsFunc(canaries, func(file string) bool {
			_, err := os.Stat(file)
			return err == nil
		})
	})
}
