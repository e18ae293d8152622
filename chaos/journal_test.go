package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"runtime/pprof"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/disk"
)

// journal logs the faults, the servers' messages and the failures in one file, and counts what happened.
// Its directory is removed only if the seed passes, so it also survives a panic.
type journal struct {
	*os.File
	dir       string
	described sync.Once

	mu     sync.Mutex
	counts map[string]int
}

// newJournal takes the flags that run this seed again.
func newJournal(t *testing.T, seed uint64, flags string) *journal {
	dir, err := os.MkdirTemp("", fmt.Sprintf("gfs-chaos-%d-", seed)) //nolint:usetesting // It must outlive the test.
	if err != nil {
		t.Fatal(err)
	}
	j := &journal{dir: dir, counts: map[string]int{}}
	if j.File, err = os.Create(j.path("journal.log")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		j.Close()
		if t.Failed() {
			t.Logf("the journal and the servers' disks are in %s; to try again: go test ./chaos %s", dir, flags)
		} else {
			os.RemoveAll(dir)
		}
	})
	return j
}

func (j *journal) path(name string) string { return filepath.Join(j.dir, name) }

// now gives the time as the servers' messages do.
func now() string { return time.Now().Format("2006-01-02T15:04:05.000Z07:00") }

func (j *journal) printf(format string, args ...any) {
	fmt.Fprintf(j, "time=%s TEST %s\n", now(), fmt.Sprintf(format, args...))
}

func (j *journal) count(what string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.counts[what]++
}

func (j *journal) counted() map[string]int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return maps.Clone(j.counts)
}

// errorf fails the test, and puts the failure in its place among the faults.
func (w *world) errorf(format string, args ...any) {
	w.t.Helper()
	w.journal.printf("FAILS: "+format, args...)
	w.t.Errorf(format, args...)
	w.describe()
}

func (w *world) fatalf(format string, args ...any) {
	w.t.Helper()
	w.errorf(format, args...)
	w.t.FailNow()
}

// describe records, at the first sign of trouble, what every goroutine is doing and what the leader knows.
func (w *world) describe() {
	w.journal.described.Do(func() {
		var stacks bytes.Buffer
		err := errors.Join(pprof.Lookup("goroutine").WriteTo(&stacks, 2), os.WriteFile(w.journal.path("goroutines.txt"), stacks.Bytes(), 0o666))
		if err != nil {
			w.journal.printf("cannot save the goroutines: %v", err)
		}
		if w.admin == nil {
			return
		}
		ctx, cancel := context.WithTimeout(w.t.Context(), 5*time.Second)
		defer cancel()
		report, err := w.admin.Check(ctx, "/")
		w.journal.printf("fsck gives %+v, %v; the status is %+v", report, err, w.status())
	})
}

// keepDisks copies the disks of the stopped servers beside the journal, where a daemon can be started on them.
func (w *world) keepDisks() {
	for _, n := range w.storage() {
		if err := copyTree(n.memory, "/gfs", w.journal.path(n.name)); err != nil {
			w.t.Logf("cannot keep the disk of %s: %v", n.name, err)
		}
	}
}

func copyTree(from disk.FS, name, to string) error {
	if entries, err := from.ReadDir(name); err == nil {
		err = os.Mkdir(to, 0o777)
		for _, entry := range entries {
			err = errors.Join(err, copyTree(from, path.Join(name, entry), filepath.Join(to, entry)))
		}
		return err
	}
	f, err := from.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer f.Close()
	size, err := f.Size()
	if err != nil {
		return err
	}
	content, err := io.ReadAll(io.NewSectionReader(f, 0, size))
	return errors.Join(err, os.WriteFile(to, content, 0o666))
}
