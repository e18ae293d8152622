package disk

import (
	"errors"
	"io"
	"os"
)

// OS is the operating system's file system.
type OS struct{}

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// OpenFile implements FS.
func (OS) OpenFile(name string, flag int) (File, error) {
	f, err := os.OpenFile(name, flag, 0o600)
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements FS.
func (OS) Remove(name string) error { return os.Remove(name) }

// Mkdir implements FS.
func (OS) Mkdir(name string) error { return os.Mkdir(name, 0o700) }

// ReadDir implements FS.
func (OS) ReadDir(name string) ([]string, error) {
	dir, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdirnames(-1)
}

type osDir struct{ *os.File }

func (d osDir) Sync() error { return syncAll(d.File) }

// syncAll is an fsync, which covers all of a file's metadata.
func syncAll(f *os.File) error { return SyncError(f.Name(), errors.Unwrap(f.Sync())) }

// OpenDir implements FS.
func (OS) OpenDir(name string) (Syncer, error) {
	dir, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	return osDir{dir}, nil
}

// SyncDir implements FS.
func (o OS) SyncDir(name string) error {
	dir, err := o.OpenDir(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

// Lock implements FS.
func (OS) Lock(name string) (io.Closer, error) {
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lock(f); err != nil {
		f.Close()
		return nil, err
	}
	return unlocker{f}, nil
}

// unlocker releases the lock outright: a child between fork and exec shares
// the descriptor, and would keep the lock past a mere close.
type unlocker struct{ file *os.File }

func (u unlocker) Close() error { return errors.Join(unlock(u.file), u.file.Close()) }
