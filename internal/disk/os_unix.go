//go:build linux || darwin

package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func lock(f *os.File) error {
	err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrLocked
	}
	return os.NewSyscallError("flock", err)
}

func unlock(f *os.File) error {
	return os.NewSyscallError("flock", unix.Flock(int(f.Fd()), unix.LOCK_UN))
}

// Space implements FS.
func (OS) Space(name string) (Space, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(name, &stat); err != nil {
		return Space{}, &os.PathError{Op: "statfs", Path: name, Err: err}
	}
	block := uint64(stat.Bsize)
	return Space{TotalBytes: int64(stat.Blocks * block), FreeBytes: int64(stat.Bavail * block)}, nil
}

// Held reports whether name is locked. Callers do not disturb each other.
func Held(name string) bool {
	f, err := os.Open(name)
	if err != nil {
		return false
	}
	defer unlocker{f}.Close()
	return errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB), unix.EWOULDBLOCK)
}
