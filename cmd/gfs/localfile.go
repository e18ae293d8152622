package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/localio"
)

// localFiles writes local files so that a power cut leaves each one whole, or as
// it was. A file is synced before it gets its name. The names are durable after
// syncNames, so that a directory of many files is synced once.
// It is safe for concurrent use.
type localFiles struct {
	sync func(*os.File) error

	mu       sync.Mutex
	unsynced map[string]bool // directories with new names
}

// create makes a new file, which appears only once fill has succeeded.
func (l *localFiles) create(name string, fill func(io.Writer) error) error {
	return l.stage(name, 0o666, func(f *os.File) error { return fill(f) }, func(staging, name string) error {
		// Unlike a rename, a link spares a file that has appeared in the meantime.
		if err := os.Link(staging, name); err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		return os.Rename(staging, name) // some file systems have no links
	})
}

// replace replaces a file, or the one that a link of that name points to, only
// once fill has succeeded.
func (l *localFiles) replace(name string, perm fs.FileMode, fill func(io.Writer) error) error {
	name, err := filepath.EvalSymlinks(name)
	if err != nil {
		return err
	}
	return l.stage(name, perm, func(f *os.File) error {
		if err := f.Chmod(perm); err != nil { // the umask may have narrowed it
			return err
		}
		return fill(f)
	}, os.Rename)
}

func (l *localFiles) stage(name string, perm fs.FileMode, fill func(*os.File) error, publish func(staging, name string) error) error {
	staging := stagingBeside(name)
	defer os.Remove(staging)
	err := l.write(staging, perm, fill)
	if err == nil {
		err = publish(staging, name)
	}
	if err != nil {
		return unstaged(err, staging, name)
	}
	l.added(name)
	return nil
}

func (l *localFiles) write(name string, perm fs.FileMode, fill func(*os.File) error) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	err = fill(f)
	if err == nil {
		err = l.syncIfPossible(f)
	}
	return cmp.Or(err, f.Close())
}

// mkdir creates a directory in one that exists, unless it is there already.
func (l *localFiles) mkdir(name string) error {
	l.added(name)
	err := os.Mkdir(name, 0o777)
	if info, statErr := os.Stat(name); statErr == nil && info.IsDir() {
		return nil
	}
	return err
}

// added notes that a name is new in its directory.
func (l *localFiles) added(name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.unsynced == nil {
		l.unsynced = map[string]bool{}
	}
	l.unsynced[filepath.Dir(name)] = true
}

// syncNames makes durable all the names that have been added.
func (l *localFiles) syncNames() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var group errgroup.Group
	group.SetLimit(parallelFiles)
	for dir := range l.unsynced {
		group.Go(func() error { return l.syncDir(dir) })
	}
	clear(l.unsynced)
	return group.Wait()
}

func (l *localFiles) syncDir(name string) error {
	dir, err := os.Open(name)
	if errors.Is(err, fs.ErrPermission) {
		return nil // one that may only be written to cannot be synced
	} else if err != nil {
		return err
	}
	defer dir.Close()
	return l.syncIfPossible(dir)
}

// syncIfPossible passes over a file system that has no fsync, as some network shares have none for directories.
func (l *localFiles) syncIfPossible(f *os.File) error {
	err := l.sync(f)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// writeInto fills a device or a named pipe.
func writeInto(ctx context.Context, name string, fill func(io.Writer) error) error {
	f, err := localio.Open(ctx, name, os.O_WRONLY)
	if err != nil {
		return err
	}
	return cmp.Or(fill(localio.Writer(ctx, f)), f.Close())
}
