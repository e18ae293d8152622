package main

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const openDirect = syscall.O_DIRECT

// evict drops a file's clean pages from the page cache.
func evict(name string) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	return unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED)
}

// freeMemory returns the bytes that not even the page cache uses.
func freeMemory() int64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Freeram) * int64(info.Unit)
}
