package store

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// restart opens a copy of a disk, as after kill -9, and returns the replicas' files that it read.
func restart(t *testing.T, memory *disktest.Memory) (s *Store, read []string) {
	t.Helper()
	index, err := memory.OpenFile("/d/"+indexName, 0)
	must(t, err)
	must(t, index.Sync())
	var mu sync.Mutex
	faulty := &disktest.Faulty{FS: memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1)))}
	faulty.SetRule(func(op, path string) error {
		mu.Lock()
		defer mu.Unlock()
		if op == "open" && strings.Contains(path, replicaDir) {
			read = append(read, path)
		}
		return nil
	})
	s = open(t, faulty, "/d")
	faulty.SetRule(nil)
	return s, read
}

func report(s *Store) []Change {
	feed := s.NewFeed()
	defer feed.Close()
	feed.Add(s.Handles())
	changes, _ := feed.Take(1000)
	slices.SortFunc(changes, func(a, b Change) int { return int(a.Handle) - int(b.Handle) })
	return changes
}

func TestStartReadsOnlyTheReplicasThatChangedLately(t *testing.T) {
	memory := disktest.NewMemory()
	s := twoFiles.open(t, memory, "/d")
	busy := filled(t, s, 1, []byte("busy"))
	filled(t, s, 2, []byte("from before the upgrade"))
	s.Upgrade()
	must(t, s.Create(3, 4, nil))
	for i := range uint64(150) {
		filled(t, s, 4+i, []byte("x"))
	}
	s.Settle()
	s.Settle()
	_, err := busy.Fence(2)
	must(t, err)
	must(t, s.Delete(5, 2))
	must(t, s.volumes[0].syncDir())
	s.Settle()

	after, read := restart(t, memory)
	if !slices.Equal(read, []string{busy.volume.file(1, sumsSuffix)}) {
		t.Errorf("the start read %q", read)
	}
	if got, want := report(after), report(s); !slices.Equal(got, want) {
		t.Errorf("it reports %+v, want %+v", got, want)
	}
	s.Settle()
	if _, read := restart(t, memory); len(read) > 0 {
		t.Errorf("at rest, the start read %q", read)
	}
}

func TestFilesOverruleAnIndexFromAnotherMoment(t *testing.T) {
	// fencedBehind stores version 2, and then puts one file back as it was at version 1.
	fencedBehind := func(path string) *Store {
		memory := disktest.NewMemory()
		s := open(t, memory, "/d")
		r := filled(t, s, handle, []byte("kept"))
		s.Settle()
		s.Settle()
		old, err := disk.ReadFile(memory, path)
		must(t, err)
		_, err = r.Fence(2)
		must(t, err)
		must(t, s.Close())
		must(t, disk.WriteFile(memory, path, old))
		return open(t, memory, "/d")
	}
	s := fencedBehind("/d/" + indexName)
	must(t, s.Delete(handle, 2))
	r, err := s.Get(handle, 2)
	must(t, err)
	wantContent(t, r, []byte("kept"))

	s = fencedBehind(r.path())
	r, err = s.Get(handle, 2)
	must(t, err)
	_, err = readAll(r)
	wantKind(t, err, fault.Stale)
	if got := report(s); got[0].Version != 1 {
		t.Errorf("it reports %+v", got)
	}
}

func TestFullDiskStartsWithoutItsIndexAndGetsItBack(t *testing.T) {
	memory := disktest.NewMemory()
	s := open(t, memory, "/d")
	filled(t, s, handle, []byte("kept"))
	s.Settle()
	must(t, s.Close())

	memory.SetNoInodes(true)
	s = open(t, memory, "/d")
	r, err := s.Get(handle, 1)
	must(t, err)
	_, err = r.Fence(2)
	must(t, err)
	if after := open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/d"); report(after)[0].Version != 2 {
		t.Errorf("it reports %+v", report(after))
	}
	memory.SetNoInodes(false)
	s.Settle()
	s.Settle()
	if _, read := restart(t, memory); len(read) > 0 {
		t.Errorf("the start read %q", read)
	}
}

// A file system that copies on write needs room even to overwrite an entry.
func TestFullDiskDeletesAReplicaWhoseEntryItCannotErase(t *testing.T) {
	memory := disktest.NewMemory()
	faulty := &disktest.Faulty{FS: memory}
	s := open(t, faulty, "/d")
	r := filled(t, s, handle, []byte("garbage"))
	s.Settle()
	s.Settle()
	faulty.SetRule(func(op, _ string) error {
		if op == "write" {
			return syscall.ENOSPC
		}
		return nil
	})
	must(t, s.Delete(handle, 2))
	if names, err := memory.ReadDir("/d/" + replicaDir); err != nil || len(names) > 0 {
		t.Fatalf("it left %q: %v", names, err)
	}

	faulty.SetRule(nil)
	r.volume.fullUntil.Store(0)
	s.Probe()
	must(t, s.Create(handle, 3, nil))
	if after, _ := restart(t, memory); report(after)[0].Version != 3 {
		t.Errorf("the old entry speaks for the new replica: %+v", report(after))
	}
}

func TestOfTwoCopiesTheFilesDecideWhichIsKept(t *testing.T) {
	memory := disktest.NewMemory()
	must(t, open(t, memory, "/a", "/b").Close())
	var paths []string
	for _, dir := range []string{"/a", "/b"} {
		s := open(t, memory, dir)
		paths = append(paths, filled(t, s, handle, []byte("kept")).path())
		s.Settle()
		must(t, s.Close())
	}
	must(t, disk.WriteFile(memory, paths[0], zeroBlock[:pageBytes]))
	r, err := open(t, memory, "/a", "/b").Get(handle, 1)
	must(t, err)
	wantContent(t, r, []byte("kept"))
}
