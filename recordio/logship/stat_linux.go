package logship

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func statName(name string) (status, error) {
	info, err := os.Stat(name)
	if err != nil {
		return status{}, err
	}
	return withBirth(info, unix.AT_FDCWD, name, 0)
}

func statFile(f *os.File) (status, error) {
	info, err := f.Stat()
	if err != nil {
		return status{}, err
	}
	return withBirth(info, int(f.Fd()), "", unix.AT_EMPTY_PATH)
}

func withBirth(info fs.FileInfo, fd int, name string, flags int) (status, error) {
	sys := info.Sys().(*syscall.Stat_t)
	s := newStatus(info, sys.Ino, sys.Ctim.Nano(), sys.Nlink == 0)
	var extended unix.Statx_t
	err := unix.Statx(fd, name, flags, unix.STATX_INO|unix.STATX_BTIME, &extended)
	switch {
	case errors.Is(err, unix.ENOSYS), errors.Is(err, unix.EPERM): // an old kernel, or an old container's filter
	case err != nil:
		return s, &fs.PathError{Op: "stat", Path: info.Name(), Err: err}
	case extended.Ino != sys.Ino:
		return s, errMoving
	case extended.Mask&unix.STATX_BTIME != 0:
		s.id.Birth = extended.Btime.Sec*1e9 + int64(extended.Btime.Nsec)
	}
	return s, nil
}
