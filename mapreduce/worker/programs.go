package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A programCache keeps the executables of recent jobs, named by digest.
type programCache struct {
	dir    string
	limit  int64         // bytes; the latest executable stays whatever its size
	turn   chan struct{} // a lock that a caller can stop waiting for
	recent []string      // the digests of the files in dir, least recently used first
}

// openProgramCache starts empty, since files are not synced and a crash may have torn them.
func openProgramCache(dir string) (*programCache, error) {
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	return &programCache{dir: dir, turn: make(chan struct{}, 1)}, os.Mkdir(dir, 0o700)
}

// use calls start with the path of an executable, which stays there until start returns.
func (c *programCache) use(ctx context.Context, fs *gfs.Client, digest string, start func(path string) error) error {
	if own, err := executable.Digest(); err == nil && own == digest {
		path, err := executable.Path()
		if err != nil {
			return err
		}
		return start(path)
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	path := filepath.Join(c.dir, digest)
	if i := slices.Index(c.recent, digest); i >= 0 {
		c.recent = slices.Delete(c.recent, i, i+1)
	} else if err := download(ctx, fs, digest, path); err != nil {
		os.Remove(path)
		return err
	}
	c.recent = append(c.recent, digest)
	c.trim()
	return start(path)
}

func (c *programCache) trim() {
	for len(c.recent) > 1 && sizeOf(c.dir) > c.limit {
		os.Remove(filepath.Join(c.dir, c.recent[0])) // a child that runs it is not disturbed
		c.recent = slices.Delete(c.recent, 0, 1)
	}
}

func download(ctx context.Context, fs *gfs.Client, digest, path string) error {
	src, err := fs.Open(ctx, layout.Program(digest))
	if err != nil {
		return err
	}
	defer src.Close()
	dst, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o700)
	if err != nil {
		return err
	}
	section := src.Section(0, -1)
	defer section.Close()
	got, err := executable.DigestOf(io.TeeReader(section, dst))
	if err := errors.Join(err, dst.Close()); err != nil {
		return err
	}
	if got != digest {
		return fmt.Errorf("gfs:%s is not the program that its name says; remove it and run the job again", layout.Program(digest))
	}
	return nil
}
