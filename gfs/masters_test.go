package gfs_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func TestWritersAndProducersCarryOnThroughFailovers(t *testing.T) {
	g := startGroup(t, master.Config{}, 5)
	data := noise(1, 6*mib)
	w, err := g.Create(t.Context(), "/file")
	must(t, err)
	p := produce(t, g.Client, "/log", 2)
	for i := range 2 { // five masters can lose two
		_, err = w.Write(data[3*i*mib:][:3*mib])
		must(t, err)
		p.more(t, 20)
		g.leader().Stop()
	}
	must(t, w.Close())
	acknowledged := p.more(t, 20)
	p.stop()
	wantFile(t, g.Client, "/file", data)
	wantRecords(t, get(t, g.Client, "/log"), acknowledged)
}

func TestDeposedLeaderAcknowledgesNothingAndDeletesNothing(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: brisk}, 3)
	must(t, g.Mkdir(t.Context(), "/old"))
	old := g.leader()
	loyal := g.pinned(old, false)
	// Its log hangs, so it cannot even notice that it is cut off from its peers.
	faulty := old.Wires.FS.(*disktest.Faulty)
	faulty.SetRule(func(op, _ string) error {
		if op == "sync" {
			<-t.Context().Done()
		}
		return nil
	})
	for _, other := range g.others(old) {
		g.network.Cut(old.Listen, other.Listen)
	}
	refused := make(chan error)
	go func() { refused <- loyal.Mkdir(t.Context(), "/never") }()

	eventually(t, "the others have a leader", func() bool {
		status, err := g.pinned(g.others(old)[0], true).Status(t.Context())
		other, otherErr := g.pinned(g.others(old)[1], true).Status(t.Context())
		return err == nil && otherErr == nil && status.Leader+other.Leader != ""
	})
	modern := g.Connect(gfs.Config{Masters: []string{g.others(old)[0].Listen}})
	must(t, modern.Remove(t.Context(), "/old"))
	put(t, modern, "/new", noise(1, 2*mib))
	_, err := loyal.Stat(t.Context(), "/old")
	wantError(t, err, gfs.ErrUnavailable)
	wantError(t, <-refused, gfs.ErrUnavailable)
	g.awaitHealthy()
	wantFile(t, modern, "/new", noise(1, 2*mib))
}

func TestDeposedPrimaryAcknowledgesNothing(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: brisk}, 1)
	// This client reaches every chunkserver, but will not hear of a new lease.
	loyal := open(t, g.Connect(gfs.Config{Dial: g.network.Dialer("loyal"), Timeout: time.Second}), "/log")
	g.append(loyal, "first")
	primary := g.chunks("/log")[0].Replicas[0].Address
	g.network.Cut("loyal", g.Master.Listen)
	g.network.Cut(primary, g.Master.Listen)
	g.awaitLive(2)
	must(t, g.Snapshot(t.Context(), "/log", "/snapshot"))
	if offset, err := loyal.Append(t.Context(), []byte("second")); err == nil {
		t.Fatalf("acknowledged at %d", offset)
	}
	wantFile(t, g.Client, "/snapshot", []byte("first"))
}

func TestNewLeaderRepairsAndCollectsWhatChangedWhileItFollowed(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: 2 * time.Second}, 3)
	f := open(t, g.Client, "/log")
	g.append(f, "on three")
	put(t, g.Client, "/doomed", []byte("x"))
	absent := g.Chunkservers[0]
	absent.Stop()
	g.append(f, ", then on two")
	must(t, g.Purge(t.Context(), "/doomed"))
	leader := g.leader()
	leader.Stop()
	absent.Masters = []string{g.others(leader)[0].Listen}
	absent.Start() // with a stale replica and an orphan
	g.awaitStored(3)
	g.awaitHealthy()
	for _, server := range g.Chunkservers[1:] {
		server.Stop()
	}
	wantFile(t, g.Client, "/log", []byte("on three, then on two"))
}

func TestShadowServesThoseWhoAskWhileThereIsNoLeader(t *testing.T) {
	g := startGroup(t, master.Config{}, 1)
	shadow := g.join(g.Master, true)
	put(t, g.Client, "/dir/file", noise(1, 2*mib))
	log := open(t, g.Client, "/dir/log")
	g.append(log, "logged")
	stale := g.pinned(shadow, true)
	eventually(t, "the shadow knows it all", func() bool {
		_, err := tryGet(t, stale, "/dir/file")
		got, _ := tryGet(t, stale, "/dir/log")
		return err == nil && string(got) == "logged"
	})
	g.Master.Stop()

	g.append(log, ", and leased") // its primary needs no master
	stale = g.Connect(gfs.Config{Masters: []string{g.Master.Listen, shadow.Listen}, StaleReads: true, Timeout: time.Second})
	if got := paths(t, stale.List(t.Context(), "/dir")); len(got) != 2 {
		t.Errorf("listed %q", got)
	}
	wantFile(t, stale, "/dir/file", noise(1, 2*mib))
	wantFile(t, stale, "/dir/log", []byte("logged, and leased"))
	wantError(t, stale.Mkdir(t.Context(), "/new"), gfs.ErrUnavailable)
	if _, err := gfs.Connect(t.Context(), gfs.Config{Masters: []string{shadow.Listen}, Timeout: 200 * time.Millisecond}); !errors.Is(err, gfs.ErrUnavailable) {
		t.Errorf("a client that did not ask for stale reads got %v", err)
	}
}

func TestLoneMasterGrowsToThreeAndIsRemovedWhileServing(t *testing.T) {
	g := startGroup(t, master.Config{}, 1)
	first := g.Master
	wantError(t, g.RemoveMaster(t.Context(), first.Listen), fs.ErrInvalid)
	p := produce(t, g.Client, "/log", 2)
	p.more(t, 10)
	second, third := g.join(first, false), g.join(first, false)
	g.awaitMasters(first, second, third)
	eventually(t, "the chunkservers have found the new masters", func() bool {
		status, err := g.pinned(third, true).Status(t.Context())
		return err == nil && len(status.Chunkservers) == 3
	})

	must(t, g.RemoveMaster(t.Context(), first.Listen))
	<-first.Done()
	if err := first.Close(); err == nil || !strings.Contains(err.Error(), "was removed") {
		t.Errorf("the removed master ended with %v", err)
	}
	first.Server = nil
	g.awaitMasters(second, third)
	acknowledged := p.more(t, 10)
	p.stop()
	put(t, g.Client, "/after", noise(1, mib))
	wantRecords(t, get(t, g.Client, "/log"), acknowledged)
}

func TestEveryMasterIsReplacedOrMovedInTurn(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	put(t, g.Client, "/f", []byte("kept"))
	for i, m := range g.Masters {
		m.Stop()
		if i == 2 {
			m.Listen = rpctest.ReservePort(t)
			m.Peers = []string{m.Listen}
		} else {
			must(t, os.RemoveAll(m.Dir))
		}
		g.status()
		eventually(t, "status names the silent master", func() bool { return g.warns("is silent") })
		m.Start()
		g.awaitMasters(g.Masters...)
	}
	g.leader().Stop()
	wantFile(t, g.Client, "/f", []byte("kept"))
}

func TestRemovalThatWouldCostTheMajorityIsRefused(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	others := g.others(g.leader())
	others[0].Stop()
	wantError(t, g.RemoveMaster(t.Context(), others[1].Listen), fs.ErrInvalid) // before its silence shows
	eventually(t, "status names the silent master", func() bool { return g.warns(others[0].Listen) })
	wantError(t, g.RemoveMaster(t.Context(), "127.0.0.1:1"), fs.ErrNotExist)
	must(t, g.RemoveMaster(t.Context(), others[0].Listen))
}

func TestMastersThatLostTheirDisksNeverStartAfresh(t *testing.T) {
	g := startGroup(t, master.Config{}, 3)
	put(t, g.Client, "/f", []byte("acknowledged"))
	survivor := g.leader()
	for _, m := range g.Masters {
		m.Stop()
	}
	for _, m := range g.others(survivor) {
		must(t, os.RemoveAll(m.Dir))
		m.Start()
	}
	if _, err := gfs.Connect(t.Context(), gfs.Config{Masters: survivor.Peers, Timeout: 2 * time.Second}); !errors.Is(err, gfs.ErrUnavailable) {
		t.Fatalf("two empty masters answered: %v", err)
	}

	// Once the survivor is restored, they join it.
	restored := filepath.Join(t.TempDir(), "restored")
	must(t, master.Restore(survivor.Dir, restored))
	survivor.Dir = restored
	survivor.Start()
	g.awaitMasters(g.Masters...)
	survivor.Stop()
	wantFile(t, g.Client, "/f", []byte("acknowledged"))
}

func TestBackupRestoresIntoAGroupThatTheOldOneCannotDisturb(t *testing.T) {
	g := startGroup(t, master.Config{DeadAfter: brisk}, 3)
	put(t, g.Client, "/before", noise(1, mib))
	var backup bytes.Buffer
	must(t, g.Backup(t.Context(), &backup))
	put(t, g.Client, "/after", noise(2, mib))
	g.Masters[0].Stop()
	g.Masters[1].Stop()

	file, dir := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "restored")
	must(t, os.WriteFile(file, backup.Bytes()[:backup.Len()-1], 0o600))
	if err := master.Restore(file, dir); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("a cut-off backup: %v", err)
	}
	must(t, os.WriteFile(file, backup.Bytes(), 0o600))
	if err := master.Restore(file, g.Masters[1].Dir); err == nil {
		t.Error("restored over a master's data")
	}
	must(t, master.Restore(file, dir))
	g.Master.Dir = dir
	eventually(t, "the survivor has given its leader up", func() bool { return g.Master.TryStart() == nil })
	g.awaitMasters(g.Master)
	wantFile(t, g.Client, "/before", noise(1, mib))
	eventually(t, "deletion is halted", func() bool { return g.warns("deletion is halted") })
}

func startInMemory(t *testing.T) *group {
	t.Parallel()
	r := rig.NewGroup(t, master.Config{}, 3)
	for _, m := range r.Masters {
		m.Wires.FS = disktest.NewMemory()
		m.Start()
	}
	g := &group{cluster: &cluster{r, r.Connect(gfs.Config{}), t}}
	g.awaitMasters(r.Masters...)
	return g
}

func TestLeaderWithAFullDiskHandsOver(t *testing.T) {
	g := startInMemory(t)
	full := g.leader()
	full.Wires.FS.(*disktest.Memory).SetFree(0)
	for i := 0; i < 20 || g.leader() == full; i++ {
		must(t, g.Mkdir(t.Context(), fmt.Sprint("/", i)))
	}
}

func TestNewMastersWaitOutAFullDiskOrALimit(t *testing.T) {
	t.Parallel()
	for _, failure := range []error{syscall.ENOSPC, syscall.EMFILE} {
		r := rig.NewGroup(t, master.Config{}, 2) // one founds the group, one adopts it, and a change needs both
		for _, m := range r.Masters {
			faulty := &disktest.Faulty{FS: disktest.NewMemory()}
			m.Wires.FS = faulty
			var struck sync.Map
			// From its first checkpoint on, each file that the master makes fails once.
			faulty.SetRule(func(op, path string) error {
				_, forming := struck.Load("checkpoint")
				name, isNew := strings.CutSuffix(filepath.Base(path), disk.TempSuffix)
				if op != "write" || !isNew || !forming && name != "checkpoint" {
					return nil
				}
				if _, again := struck.LoadOrStore(name, true); again {
					return nil
				}
				return failure
			})
			m.Start()
		}
		c := r.Connect(gfs.Config{})
		eventually(t, "changes are accepted", func() bool { return c.MkdirAll(t.Context(), "/d") == nil })
	}
}

func TestPeersThatLeaveAMasterOutAreRefused(t *testing.T) {
	t.Parallel()
	r := rig.NewGroup(t, master.Config{}, 2)
	r.Master.Peers = r.Master.Peers[1:]
	if err := r.Master.TryStart(); !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), r.Master.Listen) {
		t.Errorf("got %v", err)
	}
}

func TestMastersWhoseDisksAreAllFullKeepTheirLeader(t *testing.T) {
	g := startInMemory(t)
	for _, m := range g.Masters {
		m.Wires.FS.(*disktest.Memory).SetFree(0)
	}
	var err error
	for i := 0; err == nil; i++ {
		err = g.Mkdir(t.Context(), fmt.Sprint("/", i))
	}
	wantError(t, err, gfs.ErrNoSpace)
	must(t, g.Remove(t.Context(), "/0"))
}
