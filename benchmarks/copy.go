package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
)

// copyPeer copies the first file to each of the others, all at once.
func copyPeer(args []string) error { return copyToEach(args[0], args[1:], 0) }

// copyDirectPeer does so past the page cache, which shows what the disk alone can do.
func copyDirectPeer(args []string) error { return copyToEach(args[0], args[1:], openDirect) }

// directAbsent returns why files beside this one cannot be written past the page cache, if so.
func directAbsent(name string) error {
	if openDirect == 0 {
		return errors.New("O_DIRECT needs Linux")
	}
	f, err := os.OpenFile(name, os.O_RDONLY|openDirect, 0)
	if err != nil {
		return fmt.Errorf("O_DIRECT fails in --dir: %w", errors.Unwrap(err))
	}
	return f.Close()
}

func copyToEach(from string, copies []string, flag int) error {
	var group errgroup.Group
	for _, to := range copies {
		group.Go(func() error { return copyDurably(from, to, flag) })
	}
	return group.Wait()
}

// copyDurably avoids io.Copy, whose copy_file_range may share blocks and write none.
func copyDurably(from, to string, flag int) error {
	src, err := os.Open(from)
	if err != nil {
		return err
	}
	defer src.Close()
	// O_DIRECT needs whole pages, from memory that starts at one.
	block, err := mapMemory(bytesize.MiB)
	if err != nil {
		return err
	}
	page := os.Getpagesize()
	dst, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL|flag, 0o666)
	if err != nil {
		return err
	}
	var size int64
	for err == nil {
		var n int
		if n, err = src.Read(block); err == nil {
			_, err = dst.Write(block[:(n+page-1)/page*page])
			size += int64(n)
		}
	}
	if errors.Is(err, io.EOF) {
		err = dst.Truncate(size)
	}
	return errors.Join(err, dst.Sync(), dst.Close(), syscall.Munmap(block))
}
