package main

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"
)

// parallelFiles is enough for small files to share each fsync, and few enough to bound the buffers of large ones.
const parallelFiles = 16

// stagingBeside returns a hidden local name, unused so far, for a copy that is to become name.
func stagingBeside(name string) string {
	return filepath.Join(filepath.Dir(name), ".gfs-get-"+rand.Text()[:12])
}

// unstaged turns an error about a staging name, or a path below it, into one
// about the destination that the user asked for.
func unstaged(err error, staging, destination string) error {
	if e, ok := errors.AsType[*os.LinkError](err); ok && e.Old == staging {
		return &os.PathError{Op: "write", Path: destination, Err: e.Err}
	}
	if e, ok := errors.AsType[*os.PathError](err); ok {
		if _, below, staged := strings.Cut(e.Path, filepath.Base(staging)); staged {
			return &os.PathError{Op: "write", Path: destination + below, Err: e.Err}
		}
	}
	return err
}

// inParallel calls walk, which hands copies to start; start blocks while
// parallelFiles of them are running. The first failure cancels everything else
// and is returned once all has stopped.
func inParallel(ctx context.Context, walk func(ctx context.Context, start func(func() error)) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelFiles + 1) // one more for the walk
	group.Go(func() error { return walk(ctx, group.Go) })
	return group.Wait()
}
