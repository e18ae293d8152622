package gfs

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
)

// parallelPuts is enough for small files to share each fsync of the servers,
// and few enough to bound the buffers of large ones.
const parallelPuts = 16

// A treePut is one call of PutFiles.
type treePut struct {
	client    *Client
	options   []CreateOption
	overwrite bool
	mode      *fs.FileMode // if an option gives one

	dir    string
	anchor *FileInfo // the deepest directory at or above dir that existed at the start
	items  []*item   // sorted, so each directory comes before what it holds
	tops   []*item   // those directly in dir
	merges bool      // one of tops existed at the start
}

type item struct {
	Source
	id uint64 // of a file, once it is written
}

func (i *item) isDir() bool { return i.Open == nil }

// planPut refuses what it can before anything is written.
func (c *Client) planPut(ctx context.Context, dir string, sources []Source, options []CreateOption) (*treePut, error) {
	var o createOptions
	for _, option := range options {
		option(&o)
	}
	clean, err := fspath.Clean(dir)
	if err != nil {
		return nil, pathError("put", dir, err)
	}
	p := &treePut{client: c, options: options, overwrite: o.overwrite, mode: o.mode, dir: clean}
	if p.items, err = itemsOf(p.dir, sources); err != nil {
		return nil, err
	}
	for _, item := range p.items {
		if !strings.Contains(item.Path, "/") {
			p.tops = append(p.tops, item)
		}
	}
	if p.anchor, err = c.deepestDir(ctx, p.dir); err != nil {
		return nil, pathError("put", dir, err)
	}
	if p.anchor.Path() == p.dir {
		err = forEach(ctx, p.tops, p.checkAbsent)
	}
	if p.overwrite && errors.Is(err, fs.ErrExist) {
		p.merges, err = true, nil
	}
	return p, err
}

// itemsOf checks the sources' paths, and adds the directories that they imply.
func itemsOf(dir string, sources []Source) ([]*item, error) {
	var items []*item
	isDir := map[string]bool{}
	for _, source := range sources {
		whole := fspath.Join(dir, source.Path)
		if clean, err := fspath.Clean(whole); err != nil {
			return nil, pathError("put", whole, err)
		} else if clean != whole || source.Path == "" {
			return nil, pathError("put", whole, fault.Errorf(fault.Invalid, "a source's path must be relative, and have no empty name"))
		}
		for next := source; next.Path != "."; next = (Source{Path: path.Dir(next.Path)}) {
			wasDir, seen := isDir[next.Path]
			if seen && (!wasDir || next.Open != nil) {
				return nil, pathError("put", fspath.Join(dir, next.Path), fault.Errorf(fault.Invalid, "two sources have this path"))
			} else if seen {
				break
			}
			isDir[next.Path] = next.Open == nil
			items = append(items, &item{Source: next})
		}
	}
	slices.SortFunc(items, func(a, b *item) int { return strings.Compare(a.Path, b.Path) })
	return items, nil
}

func (c *Client) deepestDir(ctx context.Context, dir string) (*FileInfo, error) {
	info, err := c.stat(ctx, dir, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist) && dir != "/":
		return c.deepestDir(ctx, path.Dir(dir))
	case err == nil && !info.IsDir():
		return nil, ErrNotDir
	}
	return info, err
}

func (p *treePut) checkAbsent(ctx context.Context, top *item) error {
	name := fspath.Join(p.dir, top.Path)
	id, err := p.client.idAt(ctx, name)
	if id != 0 {
		err = fault.Exist
	}
	return pathError("put", name, err)
}

// forEach runs do on parallelPuts items at a time, until one fails.
func forEach(ctx context.Context, items []*item, do func(context.Context, *item) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallelPuts)
	for _, item := range items {
		if running.Err() != nil {
			break
		}
		group.Go(func() error { return do(running, item) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
