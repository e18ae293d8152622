package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// cacheFiles reads every file under dir. A system's own reads would warm only one
// replica of three, and only some systems' writes go through the page cache.
func cacheFiles(dir string) error {
	return filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			err = readLocal(name, io.Discard)
		}
		if errors.Is(err, fs.ErrNotExist) { // the daemons are running
			return nil
		}
		return err
	})
}

// touchMemory writes to that many bytes of memory and frees them. In a virtual
// machine the first write to a page can cost more than the disk does, because the
// host must supply it, and the host takes back what stays free. Without this,
// a run's speed would depend on what the run before it happened to free.
func touchMemory(size int64) error {
	size = min(size, freeMemory()/2) // so that no cached input is evicted
	if size == 0 {
		return nil
	}
	memory, err := mapMemory(int(size))
	if err != nil {
		return err
	}
	for i, page := 0, os.Getpagesize(); i < len(memory); i += page {
		memory[i] = 1
	}
	return syscall.Munmap(memory)
}

func mapMemory(size int) ([]byte, error) {
	return syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
}
