package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// snapshot is what a replica should be after a step. Version zero means absent.
type snapshot struct {
	version   uint64
	content   []byte
	mayBeGone bool // a deletion is not synced
}

type step struct {
	name  string
	do    func(*Store) error
	after snapshot
}

// A script is steps, and what the replica is after the last.
type script struct {
	format    format
	chunkSize int64
	cuts      int // at each operation
	steps     []step
	now       snapshot
	serial    uint64
}

func (c *script) onStore(name string, do func(*Store) error) {
	c.steps = append(c.steps, step{name, do, c.now})
}

func (c *script) onReplica(name string, do func(*Replica) error) {
	c.onStore(name, func(s *Store) error {
		r, err := s.Get(handle, 0)
		if err != nil {
			return err
		}
		return do(r)
	})
}

func (c *script) create(version uint64) {
	c.now, c.serial = snapshot{version: version}, 0
	c.onStore("create", func(s *Store) error { return s.Create(handle, version, nil) })
}

func (c *script) apply(name string, offset, size int) {
	data := noise(byte(len(c.steps)), size)
	c.now.content = slices.Concat(c.now.content, make([]byte, max(0, offset+size-len(c.now.content))))
	copy(c.now.content[offset:], data)
	c.serial++
	version, serial := c.now.version, c.serial
	c.onReplica(name, func(r *Replica) error { return r.Apply(version, serial, write(offset, data)) })
}

func (c *script) fence(version uint64) {
	c.now.version, c.serial = version, 0
	c.onReplica("fence", func(r *Replica) error {
		_, err := r.Fence(version)
		return err
	})
}

// settle puts the replica in the index, if there is one.
func (c *script) settle() {
	c.onStore("settle", func(s *Store) error {
		s.Settle()
		s.Settle()
		return s.errNoDisk()
	})
}

// everyChange takes a replica through every kind of change.
func everyChange(f format) *script {
	c := &script{format: f, chunkSize: chunkSize, cuts: 6}
	c.create(1)
	c.settle()
	c.apply("append", 0, 1000)
	c.apply("append into a partly filled block", 1000, block)
	c.apply("overwrite inside a block", 100, 3000)
	c.apply("write past a hole", 2*block+50, 700)
	c.settle()
	c.apply("overwrite across blocks and past the end", block-5, block+2000)
	c.settle()
	c.fence(2)
	c.now.content = slices.Concat(c.now.content[:10], noise(50, 2000), c.now.content[2010:], noise(51, block))
	target, source := targetOf(c.now.content)
	c.onReplica("catch up", func(r *Replica) error { return r.CatchUp(2, target, nil, source) })
	c.apply("append under the new lease", len(c.now.content), 10)
	return c
}

// upgrade changes a replica of format 1 in a directory of format 2, and then replaces it twice.
func upgrade() *script {
	c := &script{format: twoFiles, chunkSize: chunkSize, cuts: 12}
	c.create(1)
	c.apply("append", 0, 5000)
	c.onStore("upgrade", func(s *Store) error {
		s.Upgrade()
		return s.errNoDisk()
	})
	c.settle()
	c.fence(2)
	for version := uint64(3); version < 5; version++ {
		c.settle()
		c.now.mayBeGone = true
		c.onStore("delete", func(s *Store) error { return s.Delete(handle, version) })
		c.now.version = version
		target, source := targetOf(c.now.content)
		c.now.mayBeGone = false
		c.onStore("install", func(s *Store) error {
			return s.Install(rules.Install{Handle: handle, Version: version}, target, source)
		})
	}
	return c
}

// outgrow gives a replica more sums than the first sector of a slot holds.
func outgrow() *script {
	const fits = (sectorBytes - sumsOffset) / 4 * block
	c := &script{format: oneFile, chunkSize: 64 << 20, cuts: 1}
	c.create(1)
	c.apply("write past a hole", fits-10, 20)
	c.fence(2)
	return c
}

// checkRecovered allows the step that was cut short to have happened or not,
// and the range that it was overwriting to be a mix. Every block must verify.
func checkRecovered(s *Store, before, after snapshot) error {
	r, err := s.Get(handle, 0)
	if err != nil {
		if before.version == 0 || before.mayBeGone || after.mayBeGone {
			return nil
		}
		return err
	}
	reported := r.Header().rules()
	if _, err := r.State(); err != nil {
		return err
	}
	got, err := readAll(r)
	switch version := r.Header().Version; {
	case err != nil:
		return err
	case reported != r.Header().rules():
		return fmt.Errorf("the start found %+v, but the files hold %+v", reported, r.Header().rules())
	case version != before.version && version != after.version:
		return fmt.Errorf("version %d", version)
	case len(got) != len(before.content) && len(got) != len(after.content):
		return fmt.Errorf("length %d is neither %d nor %d", len(got), len(before.content), len(after.content))
	case len(got) > len(before.content) && !bytes.Equal(got, after.content):
		return fmt.Errorf("the replica has grown, but not to the new content")
	}
	if bytes.Equal(got, after.content) {
		return nil
	}
	for i, b := range got {
		if b != after.content[i] && b != before.content[i] {
			return fmt.Errorf("byte %d is neither old nor new", i)
		}
	}
	return nil
}

func TestPowerCutAtEveryOperation(t *testing.T) {
	for name, c := range map[string]*script{"format 1": everyChange(twoFiles), "format 2": everyChange(oneFile), "upgrade": upgrade(), "long slots": outgrow()} {
		t.Run(name, c.cutEverywhere)
	}
}

func (c *script) cutEverywhere(t *testing.T) {
	steps, random := c.steps, rand.New(rand.NewPCG(1, 1))
	for k := 0; ; k++ {
		memory := disktest.NewMemory()
		faulty := &disktest.Faulty{FS: memory}
		cut := faulty.FailFrom(k)
		var before snapshot
		current := step{name: "start"}
		s, err := c.format.tryOpen(faulty, c.chunkSize, "/d")
		for i := 0; i < len(steps) && err == nil; i++ {
			if current = steps[i]; current.do(s) != nil {
				break
			}
			before = current.after
		}
		for range c.cuts {
			if err := c.recoverTwice(memory.AfterPowerCut(random), random, before, current.after); err != nil {
				t.Fatalf("power cut at operation %d, during %q: %v", k, current.name, err)
			}
		}
		if !cut() {
			if before.version != c.now.version || !bytes.Equal(before.content, c.now.content) {
				t.Fatalf("%q failed on a sound disk", current.name)
			}
			return
		}
	}
}

// recoverTwice cuts the power again while the recovered replica is being fenced.
func (c *script) recoverTwice(memory *disktest.Memory, random *rand.Rand, before, after snapshot) error {
	faulty := &disktest.Faulty{FS: memory}
	s, err := twoFiles.tryOpen(faulty, c.chunkSize, "/d")
	if err != nil {
		return err
	}
	if err := checkRecovered(s, before, after); err != nil {
		return err
	}
	var seen snapshot
	if r, err := s.Get(handle, 0); err == nil {
		seen.version = r.Header().Version
		seen.content, _ = readAll(r)
		faulty.FailFrom(random.IntN(10))
		if _, err := r.Fence(100); err == nil {
			seen.version = 100
		}
	}
	if s, err = twoFiles.tryOpen(memory.AfterPowerCut(random), c.chunkSize, "/d"); err != nil {
		return err
	}
	return checkRecovered(s, seen, snapshot{version: 100, content: seen.content})
}

func TestRestartAfterAFailedSyncVouchesOnlyForWhatIsStored(t *testing.T) {
	inEachFormat(t, restartAfterAFailedSync)
}

func restartAfterAFailedSync(t *testing.T, f format) {
	for k := range 3 { // an overwrite syncs its intent, its data and its result
		memory := disktest.NewMemory()
		faulty := &disktest.Faulty{FS: memory}
		s := f.open(t, faulty, "/disk")
		r, syncs := filled(t, s, handle, noise(1, 2*block)), 0
		faulty.SetRule(func(op, _ string) error {
			if op != "sync" {
				return nil
			} else if syncs++; syncs <= k {
				return nil
			}
			memory.MarkClean()
			return syscall.EIO
		})
		wantKind(t, r.Apply(1, 2, write(100, []byte("changed"))), fault.Unavailable)
		s.Close()

		r, err := f.open(t, memory, "/disk").Get(handle, 1)
		must(t, err)
		_, err = r.Fence(2)
		must(t, err)
		vouched, err := readAll(r)
		must(t, err)
		r, err = f.open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/disk").Get(handle, 2)
		must(t, err)
		wantContent(t, r, vouched)
	}
}
