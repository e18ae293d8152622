package gfs_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

// A localCluster has three replicas of a file of one chunk, and a client that is nearest to the first.
type localCluster struct {
	*gfs.Client
	t       *testing.T
	data    []byte
	lender  *rig.Chunkserver // the first
	replica string           // its file
}

func startLocal(t *testing.T, noLocalReads bool) *localCluster {
	r := rig.New(t, master.Config{ChunkSize: 4 * mib, Replication: 3})
	r.Master.Start()
	for range 3 {
		server := r.Add()
		server.NoLocalReads = noLocalReads
		server.Start()
	}
	c := &localCluster{Client: r.Connect(gfs.Config{Host: "host0"}), t: t, lender: r.Chunkservers[0], data: noise(1, 3*mib+100)}
	put(t, c.Client, "/f", c.data)
	for _, pattern := range []string{"*.chunk", "*.data"} {
		if found, _ := filepath.Glob(filepath.Join(r.Chunkservers[0].Dirs[0], "replicas", pattern)); len(found) == 1 {
			c.replica = found[0]
		}
	}
	_, err := os.ReadFile(c.replica) // which caches it
	must(t, err)
	file, err := os.Open(c.replica)
	must(t, err)
	defer file.Close()
	if _, err := unix.Preadv2(int(file.Fd()), [][]byte{{0}}, 0, unix.RWF_NOWAIT); err != nil {
		t.Skipf("this file system cannot read from the page cache alone: %v", err)
	}
	return c
}

// lent counts the read-only descriptors of the replica. Its server's own can write.
func (c *localCluster) lent() (n int) {
	links, _ := filepath.Glob("/proc/self/fd/*")
	for _, link := range links {
		target, _ := os.Readlink(link)
		if info, err := os.Lstat(link); err == nil && strings.HasPrefix(target, c.replica) && info.Mode()&0o200 == 0 {
			n++
		}
	}
	return n
}

// readAround reads the file, and calls meanwhile after its first MiB.
func (c *localCluster) readAround(meanwhile func()) []byte {
	section := open(c.t, c.Client, "/f").Section(0, int64(len(c.data)))
	defer section.Close()
	first := make([]byte, mib)
	_, err := io.ReadFull(section, first)
	must(c.t, err)
	meanwhile()
	rest, err := io.ReadAll(section)
	must(c.t, err)
	return slices.Concat(first, rest)
}

func TestALocalReaderBorrowsTheFileUnlessThatIsOff(t *testing.T) {
	for _, off := range []bool{false, true} {
		c := startLocal(t, off)
		got := c.readAround(func() {
			if lent := c.lent(); (lent == 0) != off {
				t.Errorf("with NoLocalReads %t, %d descriptors are lent", off, lent)
			}
		})
		if !bytes.Equal(got, c.data) {
			t.Errorf("with NoLocalReads %t, the data differs", off)
		}
	}
}

func TestAnyRangeIsReadLocallyAndItsDescriptorClosed(t *testing.T) {
	c, random := startLocal(t, false), rand.New(rand.NewPCG(1, 2))
	f := open(t, c.Client, "/f")
	for i := range 60 {
		grain := []int{1, 64 * kib}[i%2]
		offset, length := random.IntN(2*mib)/grain*grain, (mib+random.IntN(2*mib))/grain*grain
		want := c.data[offset:min(offset+length, len(c.data))]
		if i%3 == 0 { // left unfinished
			want = want[:len(want)/2]
		}
		section := f.Section(int64(offset), int64(length))
		got := make([]byte, len(want))
		if _, err := io.ReadFull(section, got); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%d bytes from %d differ: %v", length, offset, err)
		}
		section.Close()
	}
	eventually(t, "no descriptor is lent", func() bool { return c.lent() == 0 })
}

func TestALoanEndsWithItsFile(t *testing.T) {
	c := startLocal(t, false)
	f := open(t, c.Client, "/f")
	section := f.Section(0, int64(len(c.data)))
	_, err := io.ReadFull(section, make([]byte, mib))
	must(t, errors.Join(err, f.Close()))
	eventually(t, "no descriptor is lent", func() bool { return c.lent() == 0 })
	_, err = io.ReadAll(section)
	wantError(t, err, fs.ErrClosed)
}

func TestASlowLocalReaderDoesNotOutliveItsServer(t *testing.T) {
	c := startLocal(t, false)
	got := c.readAround(func() {
		lent := time.Now()
		c.lender.Stop()
		copy(c.data[2*mib:], "new bytes")
		_, err := open(t, c.Client, "/f").WriteAt([]byte("new bytes"), 2*mib)
		must(t, err)
		time.Sleep(time.Until(lent.Add(time.Second))) // the life of a loan
	})
	if !bytes.Equal(got, c.data) {
		t.Error("the dead server's bytes were read")
	}
}

func TestALocalReaderTurnsToTheServersInAnyDoubt(t *testing.T) {
	const at = 2 * mib
	for name, change := range map[string]func(c *localCluster, replica *os.File) error{
		"damage": func(_ *localCluster, replica *os.File) error {
			_, err := replica.WriteAt([]byte("damage"), at)
			return err
		},
		"truncation": func(_ *localCluster, replica *os.File) error { return replica.Truncate(at) },
		"eviction": func(_ *localCluster, replica *os.File) error {
			return unix.Fadvise(int(replica.Fd()), 0, 0, unix.FADV_DONTNEED)
		},
		"another's overwrite": func(c *localCluster, _ *os.File) error {
			copy(c.data[at:], "new bytes")
			_, err := open(c.t, c.Client, "/f").WriteAt([]byte("new bytes"), at)
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := startLocal(t, false)
			got := c.readAround(func() {
				replica, err := os.OpenFile(c.replica, os.O_RDWR, 0)
				must(t, err)
				defer replica.Close()
				must(t, change(c, replica))
			})
			if !bytes.Equal(got, c.data) {
				t.Error("the data differs")
			}
		})
	}
}
