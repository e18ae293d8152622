package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// snapshot is what a replica should be after a step. Version zero means absent.
type snapshot struct {
	version uint64
	content []byte
}

type step struct {
	name  string
	do    func(*Store) error
	after snapshot
}

// script takes a replica through every kind of change.
func script() (steps []step) {
	var now snapshot
	var serial uint64
	onReplica := func(name string, do func(*Replica) error) {
		steps = append(steps, step{name, func(s *Store) error {
			r, err := s.Get(handle, 0)
			if err != nil {
				return err
			}
			return do(r)
		}, now})
	}
	apply := func(name string, offset, size int) {
		data := noise(byte(len(steps)), size)
		now.content = slices.Concat(now.content, make([]byte, max(0, offset+size-len(now.content))))
		copy(now.content[offset:], data)
		serial++
		version, serial := now.version, serial
		onReplica(name, func(r *Replica) error { return r.Apply(version, serial, write(offset, data)) })
	}
	now.version = 1
	steps = append(steps, step{"create", func(s *Store) error { return s.Create(handle, 1, nil) }, now})
	apply("append", 0, 1000)
	apply("append into a partly filled block", 1000, block)
	apply("overwrite inside a block", 100, 3000)
	apply("write past a hole", 2*block+50, 700)
	apply("overwrite across blocks and past the end", block-5, block+2000)

	now.version, serial = 2, 0
	onReplica("fence", func(r *Replica) error {
		_, err := r.Fence(2)
		return err
	})
	now.content = slices.Concat(now.content[:10], noise(50, 2000), now.content[2010:], noise(51, block))
	target, source := targetOf(now.content)
	onReplica("catch up", func(r *Replica) error { return r.CatchUp(2, target, nil, source) })
	apply("append under the new lease", len(now.content), 10)
	return steps
}

// checkRecovered allows the step that was cut short to have happened or not,
// and the range that it was overwriting to be a mix. Every block must verify.
func checkRecovered(s *Store, before, after snapshot) error {
	r, err := s.Get(handle, 0)
	if err != nil {
		if before.version == 0 {
			return nil
		}
		return err
	}
	got, err := readAll(r)
	switch version := r.Header().Version; {
	case err != nil:
		return err
	case version != before.version && version != after.version:
		return fmt.Errorf("version %d", version)
	case len(got) != len(before.content) && len(got) != len(after.content):
		return fmt.Errorf("length %d is neither %d nor %d", len(got), len(before.content), len(after.content))
	case len(got) > len(before.content) && !bytes.Equal(got, after.content):
		return fmt.Errorf("the replica has grown, but not to the new content")
	}
	for i, b := range got {
		if b != after.content[i] && b != before.content[i] {
			return fmt.Errorf("byte %d is neither old nor new", i)
		}
	}
	return nil
}

func TestPowerCutAtEveryOperation(t *testing.T) {
	steps, random := script(), rand.New(rand.NewPCG(1, 1))
	for k := 0; ; k++ {
		memory := disktest.NewMemory()
		faulty := &disktest.Faulty{FS: memory}
		cut := faulty.FailFrom(k)
		var before snapshot
		current := step{name: "start"}
		s, err := tryOpen(faulty, "/d")
		for i := 0; i < len(steps) && err == nil; i++ {
			if current = steps[i]; current.do(s) != nil {
				break
			}
			before = current.after
		}
		for range 6 {
			if err := recoverTwice(t, memory.AfterPowerCut(random), random, before, current.after); err != nil {
				t.Fatalf("power cut at operation %d, during %q: %v", k, current.name, err)
			}
		}
		if !cut() {
			if !bytes.Equal(before.content, steps[len(steps)-1].after.content) {
				t.Fatalf("%q failed on a sound disk", current.name)
			}
			return
		}
	}
}

// recoverTwice cuts the power again while the recovered replica is being fenced.
func recoverTwice(t *testing.T, memory *disktest.Memory, random *rand.Rand, before, after snapshot) error {
	faulty := &disktest.Faulty{FS: memory}
	s := open(t, faulty, "/d")
	if err := checkRecovered(s, before, after); err != nil {
		return err
	}
	var seen snapshot
	if r, err := s.Get(handle, 0); err == nil {
		seen.version = r.Header().Version
		seen.content, _ = readAll(r)
		faulty.FailFrom(random.IntN(6))
		if _, err := r.Fence(100); err == nil {
			seen.version = 100
		}
	}
	return checkRecovered(open(t, memory.AfterPowerCut(random), "/d"), seen, snapshot{100, seen.content})
}

func TestRestartAfterAFailedSyncVouchesOnlyForWhatIsStored(t *testing.T) {
	for k := range 3 { // an overwrite syncs its intent, its data and its result
		memory := disktest.NewMemory()
		faulty := &disktest.Faulty{FS: memory}
		s := open(t, faulty, "/disk")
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

		r, err := open(t, memory, "/disk").Get(handle, 1)
		must(t, err)
		_, err = r.Fence(2)
		must(t, err)
		vouched, err := readAll(r)
		must(t, err)
		r, err = open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/disk").Get(handle, 2)
		must(t, err)
		wantContent(t, r, vouched)
	}
}
