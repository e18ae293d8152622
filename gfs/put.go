package gfs

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/gfskit/gfskit/internal/fault"
)

// Source is a file or a directory for [Client.PutFiles].
type Source struct {
	// Path is relative to the destination, with slashes between its names.
	Path string
	// Open returns a file's content, and is called once. It is nil for a directory.
	Open func(context.Context) (io.ReadCloser, error)
}

// PutFS is [Client.PutFiles] for all that is in fsys, such as an [os.DirFS].
// It refuses anything but directories, files and links to files.
func (c *Client) PutFS(ctx context.Context, dir string, fsys fs.FS, options ...CreateOption) error {
	var sources []Source
	err := fs.WalkDir(fsys, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		source := Source{Path: name}
		if !entry.IsDir() {
			info, err := fs.Stat(fsys, name)
			if err != nil {
				return err
			}
			if !info.Mode().IsRegular() {
				return pathError("put", name, fault.Errorf(fault.Invalid, "is not a file, a link to a file, or a directory"))
			}
			source.Open = func(context.Context) (io.ReadCloser, error) { return fsys.Open(name) }
		}
		sources = append(sources, source)
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return c.PutFiles(ctx, dir, sources, options...)
}

// PutFiles creates many files and directories below dir, with their parents.
// They appear at one instant or not at all, and are durable when it returns. If
// dir is moved, removed or replaced meanwhile, it fails with [ErrChanged].
//
// The options apply to each file. Without [Overwrite], no name that it makes
// directly in dir may exist. With it, files replace files, directories are
// merged, and whatever else is there stays.
//
// More than fit in one [Transaction] are first written to a hidden directory,
// which counts against quotas. If the caller dies, the master removes it. A file
// that is replaced then keeps its mode, so a different [Mode] is refused.
//
// At feature level 1, success still means that all are in place. But each name
// in dir appears by itself, and so does each file if any of those names
// existed. A failure then leaves those that have appeared.
func (c *Client) PutFiles(ctx context.Context, dir string, sources []Source, options ...CreateOption) error {
	p, err := c.planPut(ctx, dir, sources, options)
	if err != nil {
		return err
	}
	switch err := c.CheckTransactions(ctx); {
	case errors.Is(err, errors.ErrUnsupported) && p.merges:
		return p.fileByFile(ctx)
	case errors.Is(err, errors.ErrUnsupported):
		return p.staged(ctx, p.renameStage)
	case err != nil:
		return pathError("put", dir, err)
	case len(nextBatch(p.dir, p.items)) == len(p.items):
		return p.atOnce(ctx)
	}
	return p.staged(ctx, p.mergeStage)
}
