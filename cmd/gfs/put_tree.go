package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/internal/progress"
)

// tree copies a local directory. A new tree is built under a hidden name beside
// its destination, where it inherits the same policies, and renamed when whole.
func (u *upload) tree(ctx context.Context, from, to string) error {
	if strings.HasSuffix(to, "/") {
		absolute, err := filepath.Abs(from)
		if err != nil {
			return err
		}
		to = inside(to, filepath.Base(absolute))
	}
	// A first pass refuses a bad tree before anything is written.
	var total int64
	if err := walkLocal(from, func(_ string, info fs.FileInfo) error {
		if !info.IsDir() {
			total += info.Size()
		}
		return ctx.Err()
	}); err != nil {
		return err
	}
	bar := u.display.Bytes(to, total)

	switch _, err := u.client.Stat(ctx, to); {
	case err == nil && u.force:
		return u.fill(ctx, from, to, bar)
	case err == nil:
		return refusal("put", to, "already exists; add -f to merge into it, or end it with / to copy inside it")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	staging := to[:strings.LastIndex(to, "/")+1] + stagingName("put")
	err := u.fill(ctx, from, staging, bar)
	if err == nil {
		err = u.client.Rename(ctx, staging, to)
	}
	if err != nil {
		return u.discard(ctx, staging, unstaged(err, staging, to))
	}
	return nil
}

func (u *upload) fill(ctx context.Context, from, to string, bar *progress.Bar) error {
	return inParallel(ctx, func(ctx context.Context, start func(func() error)) error {
		return walkLocal(from, func(relative string, info fs.FileInfo) error {
			switch {
			case relative == ".":
				return u.client.MkdirAll(ctx, to)
			case info.IsDir():
				start(func() error { return u.client.MkdirAll(ctx, inside(to, relative)) })
			default:
				start(func() error { return u.file(ctx, filepath.Join(from, relative), inside(to, relative), bar) })
			}
			return ctx.Err()
		})
	})
}

// discard deletes the staging directory of a copy that failed with cause.
func (u *upload) discard(ctx context.Context, staging string, cause error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	if err := u.client.Purge(ctx, staging); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; %s may be left over", cause, staging)
	}
	return cause
}

// walkLocal visits root and everything below it, with paths relative to root. A
// link to a file counts as that file. Whatever else a cluster cannot hold is an
// error, since leaving it out would make a copy that only looks complete.
func walkLocal(root string, visit func(relative string, info fs.FileInfo) error) error {
	// The trailing separator makes WalkDir follow a root that is itself a link.
	return filepath.WalkDir(root+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := os.Stat(name)
		if err != nil {
			return err
		}
		if !entry.IsDir() && !info.Mode().IsRegular() {
			return refusal("put", name, "is not a file, a link to a file, or a directory")
		}
		relative, err := filepath.Rel(root, name)
		if err != nil {
			return err
		}
		return visit(relative, info)
	})
}
