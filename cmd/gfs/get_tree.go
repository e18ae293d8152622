package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// tree copies a directory out of the cluster. A new tree is built under a
// hidden name beside its destination, and renamed when whole.
func (d *download) tree(ctx context.Context, from, to string) error {
	if to == "." || to == ".." || strings.HasSuffix(to, "/") {
		to = filepath.Join(to, path.Base(from))
	}
	switch _, err := os.Stat(to); {
	case err == nil && d.force:
		return d.fill(ctx, from, to)
	case err == nil:
		return refusal("get", to, "already exists; add -f to merge into it, or end it with / to copy inside it")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	staging := filepath.Join(filepath.Dir(to), stagingName("get"))
	defer os.RemoveAll(staging)
	err := os.Mkdir(staging, 0o777)
	if err == nil {
		err = d.fill(ctx, from, staging)
	}
	if err == nil {
		err = os.Rename(staging, to)
	}
	return unstaged(err, staging, to)
}

func (d *download) fill(ctx context.Context, from, to string) error {
	bar := d.display.Bytes(from, 0)
	return inParallel(ctx, func(ctx context.Context, start func(func() error)) error {
		for info, err := range d.client.Walk(ctx, from) {
			if err != nil {
				return err
			}
			// Localize refuses a name that would lead out of the destination.
			relative, err := filepath.Localize(path.Join(".", strings.TrimPrefix(info.Path(), from)))
			if err != nil {
				return refusal("get", info.Path(), "cannot be the name of a local file")
			}
			local := filepath.Join(to, relative)
			if !info.IsDir() {
				start(func() error { return d.file(ctx, info.Path(), local, bar) })
			} else if err := os.MkdirAll(local, 0o777); err != nil {
				return err
			}
		}
		return nil
	})
}
