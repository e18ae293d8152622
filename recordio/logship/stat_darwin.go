package logship

import (
	"io/fs"
	"os"
	"syscall"
)

func statName(name string) (status, error) { return withBirth(os.Stat(name)) }

func statFile(f *os.File) (status, error) { return withBirth(f.Stat()) }

func withBirth(info fs.FileInfo, err error) (status, error) {
	if err != nil {
		return status{}, err
	}
	sys := info.Sys().(*syscall.Stat_t)
	s := newStatus(info, sys.Ino, sys.Ctimespec.Nano(), sys.Nlink == 0)
	s.id.Birth = max(0, sys.Birthtimespec.Nano())
	return s, nil
}
