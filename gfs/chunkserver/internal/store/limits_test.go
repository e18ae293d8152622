package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// refuseOne makes the k-th operation that is not an fsync fail, and keeps refusing it if it is tried again at once.
func refuseOne(faulty *disktest.Faulty, k int, limit error) (refused func() bool) {
	var count atomic.Int64
	var victim atomic.Value
	faulty.SetRule(func(op, path string) error {
		if op == "sync" || op == "syncdir" {
			return nil
		}
		if count.Add(1) == int64(k+1) {
			victim.Store(op + path)
		}
		if victim.Load() == op+path {
			return limit
		}
		return nil
	})
	return func() bool { return victim.Load() != nil }
}

func TestALimitAtAnyOperationCostsNoDiskAndNoReplica(t *testing.T) {
	limits := []error{syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.EAGAIN, syscall.EFBIG}
	for name, c := range map[string]*script{"format 1": everyChange(twoFiles), "format 2": everyChange(oneFile), "upgrade": upgrade()} {
		synctest.Test(t, func(t *testing.T) {
			for k, met := 0, true; met; k++ {
				var err error
				if met, err = c.meetLimit(k, limits[k%len(limits)]); err != nil {
					t.Fatalf("%s, with a limit at operation %d: %v", name, k, err)
				}
			}
		})
	}
}

// meetLimit runs the script on a store that closes files at once, and repeats what the limit made fail.
func (c *script) meetLimit(k int, limit error) (met bool, err error) {
	memory := disktest.NewMemory()
	faulty := &disktest.Faulty{FS: memory}
	refused := refuseOne(faulty, k, limit)
	named := func(err error) error {
		faulty.SetRule(nil)
		if fault.KindOf(err) != fault.Unavailable || !strings.Contains(err.Error(), limit.Error()) || strings.Contains(err.Error(), "out of service") {
			return errors.Join(errors.New("the error does not name the limit"), err)
		}
		return nil
	}
	s, err := c.format.tryOpen(faulty, c.chunkSize, "/d")
	if err != nil {
		return true, named(err)
	}
	s.idle.limit = k % 2
	var before snapshot
	for _, step := range c.steps {
		if err := step.do(s); err != nil {
			if err := named(err); err != nil {
				return true, err
			}
			after, err := twoFiles.tryOpen(memory.AfterPowerCut(rand.New(rand.NewPCG(uint64(k), 1))), c.chunkSize, "/d")
			if err == nil {
				err = errors.Join(checkRecovered(after, before, step.after), step.do(s))
			}
			if err != nil {
				return true, err
			}
		}
		before = step.after
	}
	faulty.SetRule(nil)
	r, err := s.Get(handle, c.now.version)
	if err != nil {
		return true, err
	}
	if content, err := readAll(r); err != nil || r.Damaged() || !bytes.Equal(content, c.now.content) {
		return true, errors.Join(errors.New("the replica is damaged"), err)
	}
	return refused(), nil
}

func TestALimitAtAStartFailsItAndNoDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		memory := disktest.NewMemory()
		s := twoFiles.open(t, memory, "/a", "/b")
		filled(t, s, 1, []byte("one"))
		s.Upgrade()
		filled(t, s, 2, []byte("two"))
		s.Settle()
		for k, met := 0, true; met; k++ {
			faulty := &disktest.Faulty{FS: memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1)))}
			refused := refuseOne(faulty, k, syscall.EMFILE)
			s, err := oneFile.tryOpen(faulty, chunkSize, "/a", "/b")
			met = refused()
			if err != nil && !strings.Contains(err.Error(), "at a limit") {
				t.Fatalf("operation %d: %v", k, err)
			}
			if err == nil && (len(s.working()) != 2 || len(s.Handles()) != 2 || s.Probe()[0].FreeBytes == 0) {
				t.Fatalf("operation %d: it started with %+v", k, s.Probe())
			}
		}
	})
}

// refusingAfterWriting is a file whose writes land and then report a limit.
type refusingAfterWriting struct{ disk.File }

func (f refusingAfterWriting) WriteAt(p []byte, offset int64) (int, error) {
	n, _ := f.File.WriteAt(p, offset)
	return n, syscall.ENOMEM
}

func TestStateThatARefusedWriteLeftNeverCoversOtherBytes(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f format) {
		for k, cut := 0, true; cut; k++ {
			memory := disktest.NewMemory()
			faulty := &disktest.Faulty{FS: memory}
			r := filled(t, f.open(t, faulty, "/d"), handle, []byte("kept"))
			file := r.files.slots.File
			r.files.slots.File = refusingAfterWriting{file}
			wantKind(t, r.Apply(1, 2, write(4, []byte(", refused"))), fault.Unavailable)
			r.files.slots.File = file
			must(t, file.Sync())

			faulty.FailFrom(k)
			cut = r.Apply(1, 2, write(4, []byte("!"))) != nil
			r, err := f.open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/d").Get(handle, 1)
			must(t, err)
			if content, err := readAll(r); err != nil || !bytes.HasPrefix(content, []byte("kept")) {
				t.Fatalf("after a power cut at operation %d it holds %q: %v", k, content, err)
			}
		}
	})
}

func TestIdleFilesMakeWayForOneThatIsNeeded(t *testing.T) {
	faulty := &disktest.Faulty{FS: disktest.NewMemory()}
	s := open(t, faulty, "/d")
	idle := filled(t, s, 1, []byte("idle"))
	faulty.SetRule(func(op, _ string) error {
		if op == "open" && idle.files != nil {
			return syscall.EMFILE
		}
		return nil
	})
	filled(t, s, 2, []byte("needed"))
}

func TestDiskWithoutInodesIsFullAndSaysWhy(t *testing.T) {
	memory := disktest.NewMemory()
	s := open(t, memory, "/d")
	r := filled(t, s, 1, []byte("old"))
	memory.SetNoInodes(true)
	for range 2 { // before and after a probe
		err := s.Create(2, 1, nil)
		wantKind(t, err, fault.NoSpace)
		if status := s.Probe()[0]; !strings.Contains(err.Error(), "no inodes") || status.FreeBytes != 0 || !status.NoInodes || status.Failure != nil {
			t.Errorf("got %v, and the status %+v", err, status)
		}
	}
	must(t, r.Apply(1, 2, write(3, []byte("er"))))
}
