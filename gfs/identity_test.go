package gfs_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

func wantRefusal(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Fatalf("got %v, want a refusal that says %q", err, reason)
	}
}

func copyDir(t *testing.T, dir string) string {
	t.Helper()
	backup := filepath.Join(t.TempDir(), "copy")
	must(t, os.CopyFS(backup, os.DirFS(dir)))
	return backup
}

// identities returns the replica files themselves, which a copy would replace.
func (c *cluster) identities() (files []os.FileInfo) {
	for _, server := range c.Chunkservers {
		for _, name := range storedFiles(server, "*") {
			// Held open, so that no new file can reuse its inode.
			f, err := os.Open(name)
			must(c.t, err)
			c.t.Cleanup(func() { f.Close() })
			info, err := f.Stat()
			must(c.t, err)
			files = append(files, info)
		}
	}
	return files
}

func (c *cluster) wantUntouched(before []os.FileInfo) {
	c.t.Helper()
	if after := c.identities(); len(before) == 0 || !slices.EqualFunc(before, after, os.SameFile) {
		c.t.Fatalf("replica files were copied or deleted: there were %d, and there are %d", len(before), len(after))
	}
}

func TestMasterOfAnotherClusterIsRefused(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 1)
	put(t, c.Client, "/f", []byte("data"))
	before, dir, server := c.identities(), c.Master.Dir, c.Chunkservers[0]
	c.Master.Stop()
	c.Master.Dir = t.TempDir()
	c.Master.Start()

	<-server.Done()
	wantRefusal(t, server.Close(), "belongs to cluster")
	server.Server = nil
	wantRefusal(t, server.TryStart(), "belongs to cluster")
	c.wantUntouched(before)

	c.Master.Stop()
	c.Master.Dir = dir
	c.Master.Start()
	server.Start()
	wantFile(t, c.Client, "/f", []byte("data"))
}

func TestMasterFromAnOldBackupDeletesNothing(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 1)
	put(t, c.Client, "/old", []byte("old"))
	put(t, c.Client, "/doomed", []byte("doomed"))
	backup := copyDir(t, c.Master.Dir)
	put(t, c.Client, "/later", []byte("later"))
	before := c.identities()

	c.Master.Stop()
	c.Master.Dir = backup
	c.Master.Start()
	eventually(t, "status says why and what to do", func() bool { return c.warns("old backup") && c.warns("--discard-unknown") })
	must(t, c.Purge(t.Context(), "/doomed"))
	time.Sleep(3 * brisk) // there is no event to wait for: nothing must happen
	c.wantUntouched(before)

	put(t, c.Client, "/new", []byte("new"))
	c.awaitStored(4) // under a handle of its own
	must(t, c.DiscardUnknownChunks(t.Context()))
	c.awaitStored(2)
	wantFile(t, c.Client, "/old", []byte("old"))
	wantFile(t, c.Client, "/new", []byte("new"))
	if c.warns("halted") {
		t.Fatal("deletion is still halted")
	}
}

func TestRestartedMasterKnowsEverythingAtOnceAndReusesNoHandle(t *testing.T) {
	c := start(t, master.Config{}, 1)
	var want []string
	for _, name := range []string{"/a", "/b", "/c", "/d"} {
		put(t, c.Client, name, []byte(name))
		want = append(want, name)
		c.Master.Stop()
		c.Chunkservers[0].Stop()
		c.Master.Start()
		if got := paths(t, c.List(t.Context(), "/")); !slices.Equal(got, want) {
			t.Fatalf("the first answer was %q", got)
		}
		c.Chunkservers[0].Start()
	}
	for _, name := range want {
		wantFile(t, c.Client, name, []byte(name))
	}
}

func TestRestartedMasterWaitsForReports(t *testing.T) {
	c := start(t, master.Config{}, 4)
	data := noise(1, 6*mib)
	put(t, c.Client, "/f", data)
	before := c.identities()
	c.Master.Stop()
	for _, server := range c.Chunkservers {
		server.Stop()
	}
	c.Master.Start()
	read := make(chan []byte)
	go func() {
		content, _ := tryGet(t, c.Client, "/f")
		read <- content
	}()
	c.Chunkservers[0].Start()
	c.Chunkservers[1].Start()
	wantBytes(t, <-read, data)
	time.Sleep(2500 * time.Millisecond) // two rounds of repair, in which nothing must happen
	if !c.warns("still reporting") {
		t.Errorf("status warns of %q", c.status().Warnings)
	}
	c.Chunkservers[2].Start()
	c.Chunkservers[3].Start()
	c.awaitHealthy()
	c.wantUntouched(before)
}

func TestRestartedChunkserverIsTheSameServerAtAnyAddress(t *testing.T) {
	c := start(t, master.Config{}, 4)
	data := noise(1, 4*mib)
	put(t, c.Client, "/f", data)
	before, server := c.identities(), c.Chunkservers[0]
	server.Stop()
	time.Sleep(1500 * time.Millisecond) // a round of repair, in which nothing must happen
	server.Listen = ""
	server.Start()
	c.awaitHealthy()
	if servers := c.status().Chunkservers; len(servers) != 4 || servers[0].Address != server.Listen {
		t.Fatalf("the master knows %+v", servers)
	}
	c.wantUntouched(before)
	wantFile(t, c.Connect(gfs.Config{Host: server.Host}), "/f", data)
}

func TestCopiedChunkserverDirectoryIsNoticed(t *testing.T) {
	c := start(t, master.Config{DeadAfter: 2 * time.Second}, 1)
	original, twin := c.Chunkservers[0], c.Add()
	twin.Dirs = []string{copyDir(t, original.Dirs[0])}
	twin.Start()
	<-original.Done()
	wantRefusal(t, original.Close(), "same ID")
	original.Server = nil
}

func TestUnsuitableDirectoriesAreRefusedUntouched(t *testing.T) {
	c := start(t, master.Config{}, 2)
	foreign, newer := t.TempDir(), t.TempDir()
	must(t, os.WriteFile(filepath.Join(foreign, "thesis.txt"), nil, 0o600))
	must(t, os.WriteFile(filepath.Join(newer, "gfs.json"), []byte(`{"role": "chunkserver", "format": 99}`), 0o600))
	for dir, reason := range map[string]string{
		c.Chunkservers[0].Dirs[0]: "in use", c.Master.Dir: "belongs to a master", foreign: "thesis.txt", newer: "upgrade",
	} {
		before, _ := filepath.Glob(dir + "/*")
		server := c.Add()
		server.Dirs = []string{dir}
		wantRefusal(t, server.TryStart(), reason)
		if after, _ := filepath.Glob(dir + "/*"); !slices.Equal(before, after) {
			t.Errorf("%s now holds %q", dir, after)
		}
	}
	_, err := master.Start(t.Context(), master.Config{Dir: c.Master.Dir})
	wantRefusal(t, err, "in use")

	c.Chunkservers[0].Stop()
	c.Chunkservers[1].Stop()
	both := c.Add()
	both.Dirs = slices.Concat(c.Chunkservers[0].Dirs, c.Chunkservers[1].Dirs)
	wantRefusal(t, both.TryStart(), "another chunkserver")

	c.Master.Stop()
	c.Master.ChunkSize = 2 * mib
	wantRefusal(t, c.Master.TryStart(), "chunks of 1MiB")
}

func TestUnreachableAdvertisedAddressIsRefused(t *testing.T) {
	c := start(t, master.Config{}, 1)
	server := c.Add()
	server.Advertise = "0.0.0.0:7710"
	wantRefusal(t, server.TryStart(), "--advertise")
}
