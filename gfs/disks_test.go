package gfs_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
)

func inMemory(_ int, server *rig.Chunkserver) { server.Wires.FS = disktest.NewMemory() }

func memoryOf(server *rig.Chunkserver) *disktest.Memory { return server.Wires.FS.(*disktest.Memory) }

func TestFullChunkserverIsPassedOver(t *testing.T) {
	c := start(t, master.Config{}, 4, inMemory)
	f := open(t, c.Client, "/q")
	c.append(f, "one ")
	for _, replica := range c.chunks("/q")[0].Replicas[:2] {
		memoryOf(c.Chunkservers[replica.Host[len("host")]-'0']).SetFree(0)
	}
	c.append(f, "two")
	put(t, c.Client, "/f", noise(1, 3*mib))
	wantFile(t, c.Client, "/f", noise(1, 3*mib))
	if got := string(get(t, c.Client, "/q")); strings.ReplaceAll(got, "two", "") != "one " || got == "one " {
		t.Fatalf("read %q", got)
	}
}

func TestFullClusterReadsDeletesAndRecovers(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 2, inMemory)
	data := noise(1, 4*mib)
	put(t, c.Client, "/big", data)
	for _, server := range c.Chunkservers {
		memoryOf(server).SetFree(mib + mib/2)
	}
	wantError(t, tryPut(t, c.Client, "/more", data), gfs.ErrNoSpace)
	wantFile(t, c.Client, "/big", data)
	must(t, c.Purge(t.Context(), "/big"))
	eventually(t, "there is room again", func() bool { return tryPut(t, c.Client, "/more", data[:2*mib]) == nil })
}

func TestMasterWithAFullDiskReadsDeletesAndRecovers(t *testing.T) {
	t.Parallel()
	r, memory := rig.New(t, master.Config{ChunkSize: mib, Replication: 1, DeadAfter: brisk}), disktest.NewMemory()
	r.Master.Wires.FS = memory
	r.Master.Start()
	r.Add().Start()
	c, ctx := &cluster{r, r.Connect(gfs.Config{}), t}, t.Context()
	put(t, c.Client, "/a", []byte("a"))
	c.append(open(t, c.Client, "/b"), "b")

	memory.SetFree(0)
	eventually(t, "changes are refused", func() bool { return errors.Is(c.MkdirAll(ctx, "/d"), gfs.ErrNoSpace) })
	c.Master.Stop()
	c.Master.Start()
	wantFile(t, c.Client, "/b", []byte("b"))
	must(t, c.Purge(ctx, "/a"))
	c.awaitStored(1)
	if !c.warns("master's disk is full") {
		t.Errorf("status warns of %q", c.status().Warnings)
	}
	memory.SetFree(10 * mib)
	eventually(t, "changes are accepted", func() bool { return c.Mkdir(ctx, "/e") == nil })
}

func TestOneDiskFailsAlone(t *testing.T) {
	for name, breakDisk := range map[string]func(*testing.T, *disktest.Faulty, string){
		"I/O errors": func(_ *testing.T, faulty *disktest.Faulty, dir string) {
			faulty.SetRule(func(_, path string) error {
				if strings.HasPrefix(path, dir) {
					return syscall.EIO
				}
				return nil
			})
		},
		"unmounted": func(t *testing.T, _ *disktest.Faulty, dir string) {
			must(t, errors.Join(os.Rename(dir, dir+".away"), os.Mkdir(dir, 0o700)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			faulty := &disktest.Faulty{FS: disk.OS{}}
			c := start(t, master.Config{DeadAfter: brisk}, 2, func(i int, server *rig.Chunkserver) {
				if i == 0 {
					server.Wires.FS, server.Dirs = faulty, []string{server.Dirs[0] + "a", server.Dirs[0] + "b"}
				}
			})
			data, server := noise(1, 4*mib), c.Chunkservers[0]
			put(t, c.Client, "/f", data)
			if onFirst, _ := os.ReadDir(server.Dirs[0] + "/replicas"); len(onFirst) == 0 {
				t.Fatal("the first disk holds nothing")
			}
			breakDisk(t, faulty, server.Dirs[0])
			wantFile(t, c.Connect(gfs.Config{Host: server.Host}), "/f", data)
			eventually(t, "status names the disk", func() bool { return c.warns(server.Dirs[0]) })
			put(t, c.Client, "/g", data)
			c.awaitHealthy()

			c.Chunkservers[1].Stop()
			server.Stop()
			server.Start() // with the bad disk still in its list
			wantFile(t, c.Client, "/f", data)
			wantFile(t, c.Client, "/g", data)
			if !c.warns(server.Dirs[0]) {
				t.Error("the bad disk is back in service")
			}
		})
	}
}

func TestReadPassesOverADiskThatHangs(t *testing.T) {
	faulty := &disktest.Faulty{FS: disk.OS{}}
	c := start(t, master.Config{}, 2, func(i int, server *rig.Chunkserver) {
		if i == 0 {
			server.Wires.FS = faulty
		}
	})
	put(t, c.Client, "/f", []byte("data"))
	var hung atomic.Bool
	faulty.SetRule(func(op, path string) error {
		if op == "read" && strings.Contains(path, "replicas") {
			hung.Store(true)
			<-t.Context().Done()
		}
		return nil
	})
	if wantFile(t, c.Connect(gfs.Config{Host: "host0"}), "/f", []byte("data")); !hung.Load() {
		t.Error("the read never met the disk")
	}
}

func TestChunkWithALostBlockIsStillCopiedAndAppendedTo(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk, Replication: 2}, 2)
	data := noise(1, 600*kib)
	put(t, c.Client, "/f", data)
	first, second := c.Chunkservers[0], c.Chunkservers[1]
	second.Stop()
	flipByte(t, storedData(first)[0], 5)
	fresh := c.Add()
	fresh.Start()
	eventually(t, "the good blocks are copied", func() bool { return len(storedData(fresh)) == 1 })
	f := open(t, c.Client, "/f")
	offset, err := f.Append(t.Context(), []byte("more"))
	must(t, err)
	_, err = f.ReadAt(make([]byte, 1), 0)
	wantError(t, err, gfs.ErrCorrupt)

	second.Start() // stale, but with the block
	c.awaitHealthy()
	// A repair's fence can cut an append short, whose retry then stores it again.
	tries := 1 + (int(offset)-len(data))/len("more")
	wantFile(t, c.Client, "/f", append(data, strings.Repeat("more", tries)...))
}

func TestFileIsReadAndRebuiltFromReplicasThatAreAllDamaged(t *testing.T) {
	c := start(t, master.Config{}, 3)
	data := noise(1, mib)
	put(t, c.Client, "/f", data)
	for i, server := range c.Chunkservers {
		flipByte(t, storedData(server)[0], int64(2+i)*64*kib+5)
	}
	if report, err := c.Verify(t.Context(), "/"); err != nil || report.Corrupt != 1 || report.Unreadable != 0 {
		t.Fatal(report, err)
	}
	wantFile(t, c.Client, "/f", data)
	c.awaitHealthy()
	for _, server := range c.Chunkservers {
		wantBytes(t, storedContent(storedData(server)[0]), data)
	}
}

func TestScrubFindsDamageThatNobodyReads(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 2)
	data := noise(1, 200*kib)
	put(t, c.Client, "/f", data)
	file := storedData(c.Chunkservers[0])[0]
	must(t, os.Truncate(file, 100*kib))
	eventually(t, "the replica is whole again", func() bool {
		return string(storedContent(file)) == string(data)
	})
}

func TestCorruptOnlyReplicaIsKeptAndReadableElsewhere(t *testing.T) {
	c := start(t, master.Config{Replication: 1, DeadAfter: brisk}, 1)
	data := noise(1, mib+200*kib)
	put(t, c.Client, "/f", data)
	file := storedData(c.Chunkservers[0])[1]
	flipByte(t, file, 70*kib)

	got, err := tryGet(t, c.Client, "/f")
	wantBytes(t, got, data[:mib+64*kib])
	if wantError(t, err, gfs.ErrCorrupt); !strings.Contains(err.Error(), "/f: bytes 1114112 to 1179647") {
		t.Errorf("%q does not name the range", err)
	}
	f := open(t, c.Client, "/f")
	rest, err := io.ReadAll(f.Section(mib+128*kib, -1))
	must(t, err)
	wantBytes(t, rest, data[mib+128*kib:])
	_, err = f.WriteAt([]byte("x"), mib+65*kib)
	wantError(t, err, gfs.ErrCorrupt)

	c.awaitSweep()
	if report, err := c.Check(t.Context(), "/"); err != nil || report.Unreadable != 1 || report.Problems[0].Offset != mib {
		t.Fatal(report, err)
	}
	_, err = f.WriteAt(data[mib+64*kib:mib+128*kib], mib+64*kib)
	must(t, err)
	wantFile(t, c.Client, "/f", data)
	c.awaitHealthy()
}

func TestPowerCutToTheWholeClusterLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	r, random := rig.New(t, master.Config{ChunkSize: mib, DeadAfter: brisk}), rand.New(rand.NewPCG(1, 2))
	seams := []*disk.FS{&r.Master.Wires.FS}
	r.Master.Wires.FS = disktest.NewMemory()
	r.Master.Start()
	for i := range 3 {
		server := r.Add()
		inMemory(i, server)
		server.Start()
		seams = append(seams, &server.Wires.FS)
	}
	c := &cluster{r, r.Connect(gfs.Config{}), t}
	for _, path := range []string{"/a", "/b", "/c"} {
		p := produce(t, c.Client, path, 3)
		acknowledged := p.more(t, 100)
		// The disks are copied one after another, as if the power went in that order.
		var after []disk.FS
		for _, fsys := range seams {
			after = append(after, (*fsys).(*disktest.Memory).AfterPowerCut(random))
		}
		p.stop()
		r.Master.Stop()
		for _, server := range r.Chunkservers {
			server.Stop()
		}
		for i, fsys := range seams {
			*fsys = after[i]
		}
		r.Master.Start()
		for _, server := range r.Chunkservers {
			server.Start()
		}
		wantRecords(t, get(t, c.Client, path), acknowledged)
		c.awaitHealthy()
	}
}
