// Package disk is the one way to durable storage, so that tests can cut the
// power, fill the disk or fail any operation.
package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// FS is a file system. Nothing is durable until it is synced: a file's content
// by File.Sync, and a new, renamed or removed name by SyncDir.
type FS interface {
	// OpenFile takes the flags of os.OpenFile. New files are private to their owner.
	OpenFile(name string, flag int) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	Mkdir(name string) error
	// ReadDir returns the names in a directory, in no particular order.
	ReadDir(name string) ([]string, error)
	// OpenDir opens a directory to sync it. Whoever opens it before changing
	// a name needs no descriptor afterwards, when it is too late to give up.
	OpenDir(name string) (Syncer, error)
	// SyncDir opens, syncs and closes a directory. Unless its error has ErrSync, nothing was tried.
	SyncDir(name string) error
	// Lock creates and locks a file, or returns ErrLocked. The lock dies with the process.
	Lock(name string) (io.Closer, error)
	// Space measures the file system that holds name.
	Space(name string) (Space, error)
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	Syncer
	Size() (int64, error)
	// Allocated returns what the file takes of its disk: whole blocks, and nothing for a hole.
	Allocated() (int64, error)
	Truncate(size int64) error
}

// Syncer is an open file or directory.
type Syncer interface {
	// Sync makes the content durable. After a failure, which has ErrSync, the
	// content is unknown, and a later success proves nothing.
	Sync() error
	io.Closer
}

// Extend is WriteAt for bytes at or past the end of a file. Where it can, it
// passes bulk data by the page cache, which saves a copy and evicts nothing.
func Extend(f File, p []byte, offset int64) (int, error) {
	if direct, ok := f.(extender); ok {
		return direct.Extend(p, offset)
	}
	return f.WriteAt(p, offset)
}

type extender interface {
	Extend(p []byte, offset int64) (int, error)
}

// Space is the size of a file system, and the part of it that can still be filled.
type Space struct {
	TotalBytes, FreeBytes int64
	// NoInodes means that no more files fit, whatever FreeBytes says.
	NoInodes bool
	// FileSystem is the same for the directories of one file system on one running
	// machine, and differs for all others. It is empty if that cannot be told.
	FileSystem string
}

// TempSuffix marks a file that Replace has not finished.
const TempSuffix = ".tmp"

// Replace gives name the content that write produces: durably, and whole or not at all.
// Unless its error has ErrSync, name is as it was.
func Replace(fsys FS, name string, write func(io.Writer) error) error {
	dir, err := fsys.OpenDir(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	temp := name + TempSuffix
	f, err := fsys.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	if err = write(&pacedWriter{file: f}); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = fsys.Rename(temp, name)
	}
	if err != nil {
		_ = fsys.Remove(temp) // the next attempt truncates what is left
		return err
	}
	return dir.Sync()
}

// pacedWriter syncs as it goes: on a journalling file system, one large flush
// would stall every other fsync behind it.
type pacedWriter struct {
	file           File
	offset, synced int64
}

func (w *pacedWriter) Write(p []byte) (int, error) {
	const maxUnsyncedBytes = 2 << 20
	n, err := w.file.WriteAt(p, w.offset)
	w.offset += int64(n)
	if err == nil && w.offset-w.synced >= maxUnsyncedBytes {
		w.synced, err = w.offset, w.file.Sync()
	}
	return n, err
}

// WriteFile is Replace for content that is already in memory.
func WriteFile(fsys FS, name string, data []byte) error {
	return Replace(fsys, name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// ReadFile returns the content of a file.
func ReadFile(fsys FS, name string) ([]byte, error) {
	f, err := fsys.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	size, err := f.Size()
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(io.NewSectionReader(f, 0, size), data)
	return data, err
}

// MkdirAll durably creates a directory and its missing parents.
func MkdirAll(fsys FS, dir string) error {
	parent := filepath.Dir(filepath.Clean(dir))
	err := fsys.Mkdir(dir)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err = MkdirAll(fsys, parent); err == nil {
			err = fsys.Mkdir(dir)
		}
	}
	existed := errors.Is(err, fs.ErrExist)
	if err != nil && !existed {
		return err
	}
	// Whoever made it may not have synced its name. Its parent need not be ours, or writable.
	err = fsys.SyncDir(parent)
	if existed && (errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS) || errors.Is(err, errors.ErrUnsupported)) {
		return nil
	}
	return err
}
