package recordio

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/disk"
)

// lockBeside locks a file that is saved by being replaced, so the lock is on a hidden
// one beside it. The lock dies with the process, and unlock also removes that file.
func lockBeside(name string) (unlock func(), err error) {
	name = filepath.Join(filepath.Dir(name), "."+filepath.Base(name)+".gfs-lock")
	var lock io.Closer
	for lock == nil && err == nil {
		lock, err = lockInPlace(name)
	}
	if err != nil {
		return nil, err
	}
	return func() {
		_ = os.Remove(name) // one that stays does no harm
		lock.Close()
	}, nil
}

// lockInPlace returns no lock and no error if the last holder removed the file meanwhile.
func lockInPlace(name string) (io.Closer, error) {
	// While this is open, no other file can get its inode.
	pinned, err := os.OpenFile(name, os.O_RDONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	defer pinned.Close()
	before, err := pinned.Stat()
	if err != nil {
		return nil, err
	}
	lock, err := disk.OS{}.Lock(name)
	if err != nil {
		return nil, err
	}
	after, err := os.Stat(name)
	if err == nil && os.SameFile(before, after) {
		return lock, nil
	}
	lock.Close()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return nil, err
}
