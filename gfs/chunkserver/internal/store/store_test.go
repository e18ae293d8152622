package store

import (
	"bytes"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	block     = checksum.BlockSize
	chunkSize = 16 * block
	handle    = 7
	gone      = gfsv1.ReplicaState_REPLICA_STATE_GONE
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantKind(t *testing.T, err error, kind fault.Kind) {
	t.Helper()
	if fault.KindOf(err) != kind {
		t.Fatalf("got %v, want an error of kind %s", err, string(kind))
	}
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// tryOpen returns a store whose new replicas have at least this format.
func (f format) tryOpen(fsys disk.FS, chunkSize int64, dirs ...string) (*Store, error) {
	s, err := Open(fsys, dirs, slog.New(slog.DiscardHandler))
	if err == nil {
		err = s.Join("cluster", chunkSize, false)
	}
	if err == nil && f == oneFile {
		s.Upgrade()
	}
	return s, err
}

func (f format) open(t *testing.T, fsys disk.FS, dirs ...string) *Store {
	t.Helper()
	s, err := f.tryOpen(fsys, chunkSize, dirs...)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

var open = oneFile.open

func inEachFormat(t *testing.T, test func(*testing.T, format)) {
	t.Run("format 1", func(t *testing.T) { test(t, twoFiles) })
	t.Run("format 2", func(t *testing.T) { test(t, oneFile) })
}

func write(offset int, data []byte) []Write {
	return []Write{{int64(offset), data, checksum.Blocks(data)}}
}

// filled returns a replica at version 1 that has had one batch.
func filled(t *testing.T, s *Store, handle uint64, data []byte) *Replica {
	t.Helper()
	must(t, s.Create(handle, 1, nil))
	r, err := s.Get(handle, 1)
	must(t, err)
	must(t, r.Apply(1, 1, write(0, data)))
	return r
}

func readAll(r *Replica) (content []byte, err error) {
	for buffer := make([]byte, checksum.Count(r.Header().Length)*block); len(content) < int(r.Header().Length); {
		n, _, err := r.ReadBlocks(buffer, len(content)/block)
		if err != nil {
			return content, err
		}
		content = append(content, buffer[:n]...)
	}
	return content, nil
}

func wantContent(t *testing.T, r *Replica, want []byte) {
	t.Helper()
	if got, err := readAll(r); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("read %d bytes (%v), want %d others", len(got), err, len(want))
	}
}

// flip damages a byte of a replica's data.
func flip(t *testing.T, r *Replica, offset int64) {
	t.Helper()
	f, err := r.acquire()
	must(t, err)
	defer r.release()
	var b [1]byte
	_, err = f.data.ReadAt(b[:], offset)
	must(t, err)
	_, err = f.data.WriteAt([]byte{^b[0]}, offset)
	must(t, err)
}

func badBlocks(t *testing.T, r *Replica) []uint32 {
	t.Helper()
	bad, err := r.Verify(func(int) error { return nil })
	must(t, err)
	return bad
}

func targetOf(data []byte) (Target, Source) {
	sums := checksum.Blocks(data)
	return Target{Position{Length: int64(len(data)), Lease: 1, Serial: 9}, sums}, func(i, _ int) ([]byte, uint32, error) {
		return checksum.Block(data, i), sums[i], nil
	}
}

func withoutFirstBlock(source Source) Source {
	return func(i, end int) ([]byte, uint32, error) {
		if i == 0 {
			return nil, 0, fault.Errorf(fault.Corrupt, "no good copy")
		}
		return source(i, end)
	}
}

func TestFenceRefusesOlderLeasesAndGapsInTheOrder(t *testing.T) {
	s := open(t, disk.OS{}, t.TempDir())
	r := filled(t, s, handle, []byte("one"))
	wantKind(t, r.Apply(1, 3, write(3, []byte("gap"))), fault.Stale)
	_, err := r.Fence(5)
	must(t, err)
	wantKind(t, r.Apply(1, 2, write(3, []byte("old"))), fault.Stale)
	_, err = r.Fence(4)
	wantKind(t, err, fault.Unavailable)
	_, err = s.Get(handle, 6)
	wantKind(t, err, fault.Stale)
	must(t, r.Apply(5, 1, write(3, []byte("two"))))

	must(t, s.Delete(handle, 5))
	wantContent(t, r, []byte("onetwo"))
	must(t, s.Delete(handle, 6))
	if left, err := os.ReadDir(r.volume.dir.Join(replicaDir)); err != nil || len(left) > 0 {
		t.Fatalf("left on disk: %v (%v)", left, err)
	}
}

func TestAppendKeepsDamageInItsBlockDetectable(t *testing.T) {
	r := filled(t, open(t, disk.OS{}, t.TempDir()), handle, noise(1, 100))
	flip(t, r, 50)
	must(t, r.Apply(1, 2, write(100, noise(2, 100))))
	if bad := badBlocks(t, r); !slices.Equal(bad, []uint32{0}) || !r.Damaged() {
		t.Fatalf("bad blocks: %v", bad)
	}
}

func TestOverwriteVerifiesTheBlocksThatItOnlyPartlyCovers(t *testing.T) {
	for name, damage := range map[string]int64{"head": 10, "tail": 3*block - 10} {
		t.Run(name, func(t *testing.T) {
			r := filled(t, open(t, disk.OS{}, t.TempDir()), handle, noise(1, 3*block))
			flip(t, r, damage)
			wantKind(t, r.Apply(1, 2, write(100, noise(2, 2*block))), fault.Corrupt)
			whole := noise(3, 3*block)
			must(t, r.Apply(1, 2, write(0, whole)))
			wantContent(t, r, whole)
		})
	}
}

func TestDataWithoutItsSlotsIsKeptButNotServed(t *testing.T) {
	dir := t.TempDir()
	s := twoFiles.open(t, disk.OS{}, dir)
	v := filled(t, s, handle, noise(1, 10)).volume
	must(t, s.Close())
	must(t, os.Remove(v.file(handle, sumsSuffix)))

	s = open(t, disk.OS{}, dir)
	_, err := s.Get(handle, 0)
	wantKind(t, err, fault.Stale)
	feed := s.NewFeed()
	feed.Add(s.Handles())
	if changes, _ := feed.Take(10); len(changes) != 1 || changes[0].Version != 0 || changes[0].Condition == gone {
		t.Fatalf("reported %+v", changes)
	}
	_, err = os.Stat(v.file(handle, dataSuffix))
	must(t, err)
}

func TestHoleNeverExposesAFailedWrite(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f format) {
		memory := disktest.NewMemory()
		r := filled(t, f.open(t, memory, "/d"), handle, []byte("kept"))
		memory.SetFree(block)
		wantKind(t, r.Apply(1, 2, write(4, noise(1, 2*block))), fault.NoSpace)
		memory.SetFree(chunkSize)
		must(t, r.Apply(1, 2, write(3*block, []byte("end"))))
		wantContent(t, r, slices.Concat([]byte("kept"), make([]byte, 3*block-4), []byte("end")))
	})
}

func TestFailedSyncIsNeverRetried(t *testing.T) {
	faulty := &disktest.Faulty{FS: disk.OS{}}
	s := open(t, faulty, t.TempDir(), t.TempDir())
	r, other := filled(t, s, handle, []byte("one")), filled(t, s, handle+1, []byte("other"))
	feed := s.NewFeed()
	faulty.SetRule(func(op, _ string) error { return map[string]error{"sync": syscall.ENOSPC}[op] })
	wantKind(t, r.Apply(1, 2, write(3, []byte("two"))), fault.Unavailable)
	faulty.SetRule(nil)
	wantKind(t, r.Apply(1, 2, write(3, []byte("two"))), fault.Unavailable)
	if changes, _ := feed.Take(10); !slices.Equal(changes, []Change{{Handle: handle, Condition: gone}}) {
		t.Fatalf("reported %+v", changes)
	}
	must(t, other.Apply(1, 2, write(5, []byte(" disk"))))
}

func TestCatchUpFetchesOnlyWhatDiffers(t *testing.T) {
	data := noise(1, 5*block+9)
	behind := slices.Clone(data[:3*block+7])
	behind[block]++
	r := filled(t, open(t, disk.OS{}, t.TempDir()), handle, behind)
	flip(t, r, 2*block)

	target, source := targetOf(data)
	var fetched []int
	must(t, r.CatchUp(1, target, badBlocks(t, r), func(i, end int) ([]byte, uint32, error) {
		fetched = append(fetched, i)
		return source(i, end)
	}))
	if wantContent(t, r, data); !slices.Equal(fetched, []int{1, 2, 3, 4, 5}) || r.Damaged() {
		t.Fatalf("fetched blocks %v; damaged: %v", fetched, r.Damaged())
	}
}

func TestCloneIsNoReplicaUntilInstalled(t *testing.T) {
	s := open(t, disk.OS{}, t.TempDir())
	feed := s.NewFeed()
	for i, final := range [][]byte{noise(1, 3*block), noise(2, 2*block+1), noise(1, 10), nil} {
		handle := uint64(handle + i)
		target, source := targetOf(noise(1, 2*block+1))
		must(t, s.Stage(handle, target, source))
		if changes, _ := feed.Take(10); len(changes) > 0 || slices.Contains(s.Handles(), handle) {
			t.Fatalf("a clone was reported: %+v", changes)
		}
		target, source = targetOf(final)
		must(t, s.Install(rules.Install{Handle: handle, Version: 2}, target, source))
		r, err := s.Get(handle, 2)
		must(t, err)
		wantContent(t, r, final)
		feed.Take(10)
	}
}

func TestACopyReplacesOnlyWhatIsOfNoMoreUse(t *testing.T) {
	old, fresh := noise(1, 2*block), noise(2, 2*block)
	target, sound := targetOf(fresh)
	lacking := withoutFirstBlock(sound)
	s := open(t, disktest.NewMemory(), "/d")
	wantKind(t, s.Install(rules.Install{Handle: handle, Version: 3, Whole: true}, target, lacking), fault.Corrupt)
	if len(s.Handles()) > 0 {
		t.Fatal("a copy that had to be whole was installed without a block")
	}

	r := filled(t, s, handle, old)
	feed := s.NewFeed()
	wantKind(t, s.Install(rules.Install{Handle: handle, Version: 3, Logged: 1}, target, sound), fault.Exist)
	if changes, _ := feed.Take(10); len(changes) != 1 || changes[0].Version != 1 {
		t.Errorf("after the refusal it reported %+v", changes)
	}
	wantKind(t, s.Install(rules.Install{Handle: handle, Version: 3, Logged: 2}, target, lacking), fault.Exist)
	wantContent(t, r, old)

	must(t, s.Install(rules.Install{Handle: handle, Version: 3, Logged: 2}, target, sound))
	r, err := s.Get(handle, 3)
	must(t, err)
	wantContent(t, r, fresh)
}

func TestACopyThatLacksABlockStaysDamagedUntilItIsMended(t *testing.T) {
	memory := disktest.NewMemory()
	s := open(t, memory, "/d")
	wantDamaged := func(when string, want bool) {
		t.Helper()
		disk := memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1)))
		for _, from := range []string{"its slots", "the index"} {
			after := open(t, disk, "/d")
			if r, err := after.Get(handle, 1); err != nil || r.Damaged() != want {
				t.Errorf("%s, a start from %s reports %+v", when, from, report(after))
			}
			must(t, after.Close())
		}
	}
	target, source := targetOf(noise(1, 2*block))
	must(t, s.Install(rules.Install{Handle: handle, Version: 1}, target, withoutFirstBlock(source)))
	wantDamaged("once it is installed", true)
	r, err := s.Get(handle, 1)
	must(t, err)
	_, err = r.Fence(2)
	must(t, err)
	must(t, r.CatchUp(2, target, badBlocks(t, r), withoutFirstBlock(source)))
	wantDamaged("after a mend that failed", true)
	must(t, r.CatchUp(2, target, badBlocks(t, r), source))
	wantDamaged("after one that worked", false)
}

func TestIdleReplicasAreClosedAndReopened(t *testing.T) {
	s := open(t, disktest.NewMemory(), "/d")
	first := filled(t, s, 1, []byte("first"))
	for i := range uint64(s.idle.limit) {
		filled(t, s, 2+i, []byte("x"))
	}
	if first.files != nil {
		t.Fatal("the oldest replica is still open")
	}
	must(t, first.Apply(1, 2, write(5, []byte("!"))))
	wantContent(t, first, []byte("first!"))
}

func TestTrafficLeavesOutScrubbing(t *testing.T) {
	s := open(t, disktest.NewMemory(), "/d")
	r := filled(t, s, handle, noise(1, 3*block))
	_, _, err := r.ReadBlocks(make([]byte, block), 1)
	must(t, err)
	_, err = r.Verify(func(int) error { return nil })
	must(t, err)
	if read, written := s.Traffic(); read != block || written != 3*block {
		t.Errorf("counted %d bytes read and %d written", read, written)
	}
}
