package temporary

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/internal/disk"
)

const (
	dirPrefix = "gfs-temporary-cluster-"
	// ownerLock is held for as long as the directory is in use.
	ownerLock = "owner.lock"
)

// makeDir returns a new directory, and the lock that keeps others from removing it.
func makeDir() (dir string, lock io.Closer, err error) {
	dir, err = os.MkdirTemp("", dirPrefix)
	if err != nil {
		return "", nil, err
	}
	lock, err = lockOwner(dir)
	if err != nil {
		return "", nil, errors.Join(err, os.RemoveAll(dir))
	}
	return dir, lock, nil
}

// lockOwner names the file only once it is locked, so it is never seen free too early.
func lockOwner(dir string) (io.Closer, error) {
	name := filepath.Join(dir, ownerLock)
	lock, err := disk.OS{}.Lock(name + ".new")
	if err != nil {
		return nil, err
	}
	if err := os.Rename(name+".new", name); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// removeAbandoned ignores errors: the directories may be other users'.
func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), dirPrefix) {
			continue
		}
		name := filepath.Join(parent, entry.Name(), ownerLock)
		if info, err := os.Lstat(name); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if lock, err := (disk.OS{}).Lock(name); err == nil {
			_ = os.RemoveAll(filepath.Dir(name))
			lock.Close()
		}
	}
}
