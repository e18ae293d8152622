package store

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// taken returns the files under a directory, and the bytes that they and the directories take.
func taken(t *testing.T, dir string) (files int, bytes int64) {
	t.Helper()
	must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			files, bytes = files+1, bytes+info.Sys().(*syscall.Stat_t).Blocks*512
		}
		return err
	}))
	return files, bytes
}

func TestUsedSpaceIsWhatTheDiskLost(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f format) {
		const replicas = 100
		dir := t.TempDir()
		s, err := f.tryOpen(disk.OS{}, 64<<20, dir)
		must(t, err)
		s.Settle()
		filesBefore, before := taken(t, dir)
		for i := range uint64(replicas) {
			filled(t, s, 1+i, noise(1, 200))
		}
		running := s.Probe()[0].UsedBytes
		must(t, s.Close())
		s, err = f.tryOpen(disk.OS{}, 64<<20, dir)
		must(t, err)
		defer s.Close()

		files, after := taken(t, dir)
		lost := after - before
		for _, used := range []int64{running, s.Probe()[0].UsedBytes} {
			if used < lost*95/100 || used > lost*105/100 {
				t.Errorf("%d bytes count as used, of %d that were", used, lost)
			}
		}
		if f == oneFile && (files-filesBefore != replicas || lost > replicas*8<<10) {
			t.Errorf("%d replicas take %d files and %d bytes", replicas, files-filesBefore, lost)
		}
		for i := range uint64(replicas) {
			must(t, s.Delete(1+i, 2))
		}
		if used := s.Probe()[0].UsedBytes; used > replicas*entryBytes {
			t.Errorf("%d bytes count as used without a replica", used)
		}
	})
}

func TestOnlyAnUpgradeChangesTheFormat(t *testing.T) {
	memory := disktest.NewMemory()
	s := twoFiles.open(t, memory, "/d")
	filled(t, s, 1, []byte("old"))
	s.Settle()
	must(t, s.Close())
	released, err := disk.Claim(memory, "/d", "chunkserver", 1)
	must(t, err)
	must(t, released.Close())
	if _, err := memory.OpenFile("/d/"+indexName, os.O_RDONLY); err == nil {
		t.Error("a directory of format 1 has an index")
	}

	s = oneFile.open(t, memory, "/d")
	filled(t, s, 2, []byte("new"))
	must(t, s.Close())
	if _, err := disk.Claim(memory, "/d", "chunkserver", 1); err == nil {
		t.Fatal("the first release would open a directory of format 2")
	}
	s = twoFiles.open(t, memory, "/d")
	for f, content := range map[format]string{twoFiles: "old", oneFile: "new"} {
		r, err := s.Get(uint64(f), 1)
		must(t, err)
		must(t, r.Apply(1, 2, write(3, []byte("er"))))
		wantContent(t, r, []byte(content+"er"))
		if r.format != f {
			t.Errorf("the %s replica has format %d", content, r.format)
		}
	}
}

func TestDataInOneFileBehavesAsAFileOfItsOwn(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(1, 1)), t.TempDir()
	var pair [2]disk.File
	for i, f := range []format{twoFiles, oneFile} {
		file, err := disk.OS{}.OpenFile(filepath.Join(dir, f.dataSuffix()), os.O_RDWR|os.O_CREATE)
		must(t, err)
		defer file.Close()
		pair[i] = f.dataIn(file, 64<<20)
	}
	near := func() int { return max(random.IntN(6)*1024+random.IntN(3)-1, 0) }
	for step := range 2000 {
		offset, data := int64(near()), noise(byte(step), near())
		var seen [2]string
		for i, file := range pair {
			var err error
			if step%3 == 0 {
				err = file.Truncate(offset)
			} else {
				_, err = disk.Extend(file, data, offset)
			}
			must(t, err)
			size, err := file.Size()
			must(t, err)
			content := make([]byte, size+1)
			n, _ := file.ReadAt(content, 0)
			seen[i] = string(content[:n]) + string(rune(size))
		}
		if seen[0] != seen[1] {
			t.Fatalf("they differ after step %d, at %d with %d bytes", step, offset, len(data))
		}
	}
}

func TestRotInEitherSlotLosesNothing(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f format) {
		const length = 200 * block // its sums lie on both sides of a sector's end
		for _, rot := range []struct{ slot, offset int64 }{{0, 40}, {1, 40}, {0, 600}, {1, 600}} {
			dir := t.TempDir()
			s, err := f.tryOpen(disk.OS{}, 256<<20, dir)
			must(t, err)
			r := filled(t, s, handle, []byte("start"))
			must(t, r.Apply(1, 2, write(length-3, []byte("end"))))
			at, _ := r.files.slots.locator(rot.slot)(rot.offset)
			_, err = r.files.slots.WriteAt([]byte("rot"), at)
			must(t, err)
			must(t, s.Close())

			s, err = f.tryOpen(disk.OS{}, 256<<20, dir)
			must(t, err)
			r, err = s.Get(handle, 1)
			must(t, err)
			if bad := badBlocks(t, r); len(bad) > 0 || r.Header().Length != length {
				t.Errorf("after rot at %+v it has %d bytes and bad blocks %v", rot, r.Header().Length, bad)
			}
			must(t, s.Close())
		}
	})
}

func TestWriteToARemovedFileIsNotAcknowledged(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f format) {
		dir := t.TempDir()
		s := f.open(t, disk.OS{}, dir)
		one, other := filled(t, s, 1, []byte("a")), filled(t, s, 2, []byte("a"))
		must(t, os.Remove(one.path()))
		wantKind(t, one.Apply(1, 2, write(1, []byte("b"))), fault.Stale)
		must(t, other.Apply(1, 2, write(1, []byte("b"))))
		must(t, os.RemoveAll(dir))
		wantKind(t, other.Apply(1, 3, write(2, []byte("c"))), fault.Unavailable)
		if s.errNoDisk() == nil {
			t.Error("the disk is in service without its directory")
		}
	})
}
