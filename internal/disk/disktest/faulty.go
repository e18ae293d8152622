package disktest

import (
	"io/fs"
	"sync/atomic"
	"syscall"

	"github.com/gfskit/gfskit/internal/disk"
)

// Rule decides the fate of an operation: "open", "read", "write", "truncate",
// "sync", "rename", "remove", "mkdir", "readdir", "opendir" or "syncdir". Nil lets it through.
type Rule func(op, path string) error

// Faulty is a disk whose operations fail by a rule.
type Faulty struct {
	disk.FS
	rule atomic.Pointer[Rule]
}

// SetRule replaces the rule. Nil heals the disk.
func (f *Faulty) SetRule(rule Rule) { f.rule.Store(&rule) }

// FailFrom makes the k-th operation that changes the disk fail, counting from
// zero, and all after it. The result says whether that has happened.
func (f *Faulty) FailFrom(k int) (failed func() bool) {
	var count atomic.Int64
	f.SetRule(func(op, _ string) error {
		if op != "read" && op != "readdir" && op != "opendir" && count.Add(1) > int64(k) {
			return syscall.EIO
		}
		return nil
	})
	return func() bool { return count.Load() > int64(k) }
}

func (f *Faulty) try(op, path string, do func() error) error {
	if rule := f.rule.Load(); rule != nil && *rule != nil {
		if err := (*rule)(op, path); err != nil && (op == "sync" || op == "syncdir") {
			return disk.SyncError(path, err)
		} else if err != nil {
			return &fs.PathError{Op: op, Path: path, Err: err}
		}
	}
	return do()
}

// OpenFile implements disk.FS.
func (f *Faulty) OpenFile(name string, flag int) (disk.File, error) {
	opened := &faultyFile{disk: f, name: name}
	err := f.try("open", name, func() (err error) {
		opened.File, err = f.FS.OpenFile(name, flag)
		return err
	})
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// Rename implements disk.FS.
func (f *Faulty) Rename(from, to string) error {
	return f.try("rename", to, func() error { return f.FS.Rename(from, to) })
}

// Remove implements disk.FS.
func (f *Faulty) Remove(name string) error {
	return f.try("remove", name, func() error { return f.FS.Remove(name) })
}

// Mkdir implements disk.FS.
func (f *Faulty) Mkdir(name string) error {
	return f.try("mkdir", name, func() error { return f.FS.Mkdir(name) })
}

// ReadDir implements disk.FS.
func (f *Faulty) ReadDir(name string) (names []string, err error) {
	err = f.try("readdir", name, func() error {
		names, err = f.FS.ReadDir(name)
		return err
	})
	return names, err
}

// OpenDir implements disk.FS.
func (f *Faulty) OpenDir(name string) (disk.Syncer, error) {
	opened := &faultyDir{disk: f, name: name}
	err := f.try("opendir", name, func() (err error) {
		opened.Syncer, err = f.FS.OpenDir(name)
		return err
	})
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// SyncDir implements disk.FS.
func (f *Faulty) SyncDir(name string) error {
	return f.try("opendir", name, func() error {
		return f.try("syncdir", name, func() error { return f.FS.SyncDir(name) })
	})
}

type faultyDir struct {
	disk.Syncer
	disk *Faulty
	name string
}

func (d *faultyDir) Sync() error { return d.disk.try("syncdir", d.name, d.Syncer.Sync) }

type faultyFile struct {
	disk.File
	disk *Faulty
	name string
}

func (f *faultyFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.try("read", f.name, func() error {
		n, err = f.File.ReadAt(p, offset)
		return err
	})
	return n, err
}

func (f *faultyFile) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.try("write", f.name, func() error {
		n, err = f.File.WriteAt(p, offset)
		return err
	})
	return n, err
}

func (f *faultyFile) Truncate(size int64) error {
	return f.disk.try("truncate", f.name, func() error { return f.File.Truncate(size) })
}

func (f *faultyFile) Sync() error { return f.disk.try("sync", f.name, f.File.Sync) }
