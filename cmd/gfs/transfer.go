package main

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// parallelFiles is enough for small files to share each fsync of the
	// servers, and few enough to bound the buffers of large ones.
	parallelFiles = 16

	// cleanupTimeout bounds the work that is still done after Ctrl-C.
	cleanupTimeout = 5 * time.Second
)

// stagingName returns a hidden name, unused so far, for a copy in the making.
func stagingName(command string) string {
	return ".gfs-" + command + "-" + rand.Text()[:12]
}

// unstaged turns an error about a staging name, or a path below it, into one
// about the destination that the user asked for.
func unstaged(err error, staging, destination string) error {
	if e, ok := errors.AsType[*os.LinkError](err); ok && e.Old == staging {
		return &os.PathError{Op: "write", Path: destination, Err: e.Err}
	}
	if e, ok := errors.AsType[*os.PathError](err); ok {
		if _, below, staged := strings.Cut(e.Path, path.Base(staging)); staged {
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
