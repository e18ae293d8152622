package gfs_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

// What operators get wrong with several masters.

// wantStop waits until a master has stopped by itself, for the given reason.
func wantStop(t *testing.T, m *rig.Master, reason string) {
	t.Helper()
	err := m.TryStart()
	if err == nil {
		<-m.Done()
		err = m.Close()
	}
	if m.Server = nil; err == nil || !strings.Contains(err.Error(), reason) {
		t.Fatalf("the master ended with %v, want %q", err, reason)
	}
}

func (g *group) restore() (dir string) {
	var backup bytes.Buffer
	file, dir := filepath.Join(g.t.TempDir(), "backup"), g.t.TempDir()
	must(g.t, g.Backup(g.t.Context(), &backup))
	must(g.t, errors.Join(os.WriteFile(file, backup.Bytes(), 0o600), master.Restore(file, dir)))
	return dir
}

func TestMasterRestoredBesideItsLiveGroupDoesNoHarm(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: brisk}, 3)
	put(t, g.Client, "/f", []byte("kept"))
	rogue := g.others(g.leader())[0]
	rogue.Stop()
	rogue.Dir = g.restore()
	wantStop(t, rogue, "still has a leader")

	g.Close() // it could not tell the two groups apart
	rogue.Peers = nil
	rogue.Start()
	misled := g.pinned(rogue, false)
	wantFile(t, g.Connect(gfs.Config{Masters: []string{rogue.Listen}}), "/f", []byte("kept"))
	must(t, misled.Purge(t.Context(), "/f"))
	time.Sleep(4 * brisk) // its chance to do harm
	rogue.Stop()
	wantFile(t, g.Connect(gfs.Config{Masters: []string{g.others(rogue)[0].Listen}, Timeout: 10 * time.Second}), "/f", []byte("kept"))
}

func TestStrangerAtAMastersAddressMisleadsNobody(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	put(t, g.Client, "/f", []byte("kept"))
	stranger, peers := g.leader(), g.Master.Peers
	stranger.Stop()
	stranger.Dir, stranger.Peers = t.TempDir(), nil
	stranger.Start()
	for _, server := range g.Chunkservers {
		server.Stop()
		server.Masters = peers
		server.Start()
	}
	wantFile(t, g.Client, "/f", []byte("kept"))
}

func TestMasterThatSetOutToJoinADeadGroupStartsOver(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	restored := g.restore()
	survivor, empty := g.Masters[0], g.Masters[1]
	g.Masters[2].Stop()
	empty.Stop()
	eventually(t, "the survivor has stopped leading", func() bool {
		status, err := g.pinned(survivor, true).Status(t.Context())
		return err == nil && status.Leader == ""
	})
	empty.Dir = t.TempDir()
	empty.Start()
	eventually(t, "it has adopted the dead group", func() bool {
		stamp, _ := os.ReadFile(filepath.Join(empty.Dir, "gfs.json"))
		return strings.Contains(string(stamp), "group")
	})
	survivor.Stop()
	survivor.Dir = restored
	survivor.Start()
	wantStop(t, empty, "start this master again")
	empty.Start()
	g.awaitMasters(survivor, empty)
}

func TestCopyOfAMastersDirectoryIsRefused(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	follower, twin := g.others(g.leader())[0], g.AddMaster(master.Config{})
	follower.Stop()
	must(t, os.CopyFS(twin.Dir, os.DirFS(follower.Dir)))
	follower.Start()
	twin.Peers = append([]string{twin.Listen}, follower.Peers...)
	wantStop(t, twin, "copy")
}
