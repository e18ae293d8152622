package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/internal/progress"
)

// A localSource is a file or a tree that was named on the command line.
type localSource struct {
	path string
	info fs.FileInfo
	name string // that it gets in the destination; empty to be merged into that
}

// tree makes a local directory the one at to.
func (u *upload) tree(ctx context.Context, source localSource, to string) error {
	const remedy = "add -f to merge into it, or end it with / to copy inside it"
	switch _, err := u.client.Stat(ctx, to); {
	case err == nil && u.force:
		source.name = ""
		return u.many(ctx, []localSource{source}, to)
	case err == nil:
		return refusal("put", to, "already exists; "+remedy)
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	slash := strings.LastIndex(to, "/")
	source.name = to[slash+1:]
	return advise(u.many(ctx, []localSource{source}, to[:slash+1]), fs.ErrExist, remedy)
}

// many copies all of the sources into dir, or none.
func (u *upload) many(ctx context.Context, sources []localSource, dir string) error {
	var files []gfs.Source
	var total int64
	var bar *progress.Bar // made once the total is known
	for _, source := range sources {
		err := source.walk(func(local, relative string, info fs.FileInfo) error {
			file := gfs.Source{Path: path.Join(source.name, filepath.ToSlash(relative))}
			if !info.IsDir() {
				total += info.Size()
				file.Open = func(ctx context.Context) (io.ReadCloser, error) { return openListed(ctx, local, info, bar) }
			}
			if file.Path != "." {
				files = append(files, file)
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	bar = u.display.Bytes(dir, total)
	return u.client.PutFiles(ctx, dir, files, u.options()...)
}

// openListed opens a local file, unless another has taken its place since it was listed.
func openListed(ctx context.Context, name string, listed fs.FileInfo, bar *progress.Bar) (io.ReadCloser, error) {
	f, err := localio.Open(ctx, name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	opened, err := f.Stat()
	if err == nil && !os.SameFile(listed, opened) {
		err = errReplaced("put", name)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	var r io.Reader = f
	if !opened.Mode().IsRegular() {
		r = localio.Reader(ctx, f)
	}
	return struct {
		io.Reader
		io.Closer
	}{bar.Reader(r), f}, nil
}

// walk visits the source and everything below it. A link to a file counts as
// that file. Whatever else a cluster cannot hold is an error, since leaving it
// out would make a copy that only looks complete.
func (s localSource) walk(visit func(local, relative string, info fs.FileInfo) error) error {
	if !s.info.IsDir() {
		return visit(s.path, ".", s.info)
	}
	// The trailing separator makes WalkDir follow a root that is itself a link.
	err := filepath.WalkDir(s.path+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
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
		relative, err := filepath.Rel(s.path, name)
		if err != nil {
			return err
		}
		return visit(name, relative, info)
	})
	if err != nil {
		return err
	}
	return checkLocalInPlace("put", s.path, s.info)
}
