package worker

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A programCache keeps the executables of recent jobs. Each user has copies of
// their own, or knowing a digest would be enough to run another's program.
type programCache struct {
	dir    string
	limit  int64         // bytes; the latest executable stays whatever its size
	turn   chan struct{} // a lock that a caller can stop waiting for
	recent []string      // the names of the files in dir, least recently used first
}

// use calls start with the path of an executable, which stays there until start returns.
func (c *programCache) use(ctx context.Context, fs *gfs.Client, user auth.Identity, digest string, start func(path string) error) error {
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
	// An admin may read anything, and is all that there is where chunkservers have no credentials to check a user's.
	if !user.IsAdmin() {
		ctx = auth.As(ctx, user)
	}
	stored := layout.Program(user.GetUser(), digest)
	name := fmt.Sprintf("%x", sha256.Sum256([]byte(stored)))
	path := filepath.Join(c.dir, name)
	if i := slices.Index(c.recent, name); i >= 0 {
		c.recent = slices.Delete(c.recent, i, i+1)
	} else if err := download(ctx, fs, stored, digest, path); err != nil {
		os.Remove(path)
		return err
	}
	c.recent = append(c.recent, name)
	c.trim()
	return start(path)
}

func (c *programCache) trim() {
	for len(c.recent) > 1 && sizeOf(c.dir) > c.limit {
		os.Remove(filepath.Join(c.dir, c.recent[0])) // a child that runs it is not disturbed
		c.recent = slices.Delete(c.recent, 0, 1)
	}
}

func download(ctx context.Context, fs *gfs.Client, stored, digest, path string) error {
	src, err := fs.Open(ctx, stored)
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
	// Another account may run it, but not read it.
	if err := errors.Join(err, dst.Chmod(0o711), dst.Close()); err != nil {
		return err
	}
	if got != digest {
		return fmt.Errorf("gfs:%s is not the program that its name says; remove it and run the job again", stored)
	}
	return nil
}
