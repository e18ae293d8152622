package main

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fspath"
)

// tree copies a directory out of the cluster. A new tree is built under a
// hidden name beside its destination, and renamed when whole.
func (d *download) tree(ctx context.Context, from, to string) error {
	if to == "." || to == ".." || strings.HasSuffix(to, "/") {
		to = filepath.Join(to, path.Base(from))
	}
	switch existing, err := os.Stat(to); {
	case err == nil && d.force && !existing.IsDir():
		return refusal("get", to, "is not a directory")
	case err == nil && d.force:
		if err := d.fill(ctx, from, to); err != nil {
			return err
		}
		return checkLocalInPlace("get", to, existing)
	case err == nil:
		return refusal("get", to, "already exists; add -f to merge into it, or end it with / to copy inside it")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	staging := stagingBeside(to)
	defer os.RemoveAll(staging)
	err := os.Mkdir(staging, 0o777)
	if err == nil {
		err = d.fill(ctx, from, staging)
	}
	if err == nil {
		err = os.Rename(staging, to)
	}
	if err != nil {
		return unstaged(err, staging, to)
	}
	d.local.added(to)
	return d.local.syncNames()
}

// fill durably copies one version of what is below from into the directory to.
func (d *download) fill(ctx context.Context, from, to string) error {
	infos, err := gfs.Collect(finishedBelow(ctx, d.client, from))
	if err != nil {
		return err
	}
	var total int64
	for _, info := range infos {
		total += info.Size()
	}
	bar := d.display.Bytes(from, total)
	err = inParallel(ctx, func(ctx context.Context, start func(func() error)) error {
		for _, info := range infos {
			// Localize refuses a name that would lead out of the destination.
			relative, err := filepath.Localize(path.Join(".", strings.TrimPrefix(info.Path(), from)))
			if err != nil {
				return refusal("get", info.Path(), "cannot be the name of a local file")
			}
			local := filepath.Join(to, relative)
			if relative == "." {
				continue // making it again would hide that it has been taken away
			} else if !info.IsDir() {
				start(func() error { return d.file(ctx, info, local, bar) })
			} else if err := d.local.mkdir(local); err != nil {
				return err
			}
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return d.local.syncNames()
}

// finishedBelow walks a directory, without the trees that are still being put into it.
func finishedBelow(ctx context.Context, client *gfs.Client, dir string) iter.Seq2[*gfs.FileInfo, error] {
	return func(yield func(*gfs.FileInfo, error) bool) {
		for info, err := range client.Walk(ctx, dir) {
			if err == nil && info.Path() == dir && !info.IsDir() {
				err = &fs.PathError{Op: "get", Path: dir, Err: gfs.ErrNotDir}
			}
			if err == nil && fspath.Staged(strings.TrimPrefix(info.Path(), dir)) {
				continue
			}
			if !yield(info, err) {
				return
			}
		}
	}
}
