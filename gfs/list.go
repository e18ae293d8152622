package gfs

import (
	"context"
	"iter"
	"path"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Stat describes a file or directory. The size covers every write acknowledged before the call.
func (c *Client) Stat(ctx context.Context, path string) (*FileInfo, error) {
	info, err := c.stat(ctx, path, 0)
	return info, pathError("stat", path, err)
}

func (c *Client) stat(ctx context.Context, path string, id uint64) (*FileInfo, error) {
	path, err := fspath.Clean(path)
	if err != nil {
		return nil, err
	}
	resp, err := c.master.Stat(ctx, &gfsv1.StatRequest{Path: path, Id: id})
	if err != nil {
		return nil, err
	}
	return &FileInfo{resp.GetInfo()}, nil
}

// paged yields the items of one page after another. An error ends the sequence.
func paged[T any](op, path string, fetch fetcher[T]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		clean, err := fspath.Clean(path)
		for cursor := ""; err == nil; {
			var items []T
			items, cursor, err = fetch(clean, cursor)
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if err == nil && cursor == "" {
				return
			}
		}
		var none T
		yield(none, pathError(op, path, err))
	}
}

// listing is paged, with a new pager for each run.
func (c *Client) listing(ctx context.Context, op, path string, descends bool, fetch fetcher[*FileInfo]) iter.Seq2[*FileInfo, error] {
	return func(yield func(*FileInfo, error) bool) {
		paged(op, path, c.newPager(ctx, descends, fetch).page)(yield)
	}
}

func infosOf(entries []*gfsv1.FileInfo) []*FileInfo {
	infos := make([]*FileInfo, len(entries))
	for i, entry := range entries {
		infos[i] = &FileInfo{entry}
	}
	return infos
}

// List yields a directory's entries in the byte order of their names. Like Walk
// and Glob it fetches a page at a time, so it is not atomic: an entry that is
// there throughout is yielded once. If a directory is replaced when only some of
// its entries have been yielded, the listing fails with [ErrChanged]. So it does if
// that directory is moved or removed, unless this client may have done that itself.
// [Collect] gives one version of all.
func (c *Client) List(ctx context.Context, dir string) iter.Seq2[*FileInfo, error] {
	return c.ListAfter(ctx, dir, "")
}

// ListAfter is List for the entries that sort after name, which need not exist.
func (c *Client) ListAfter(ctx context.Context, dir, name string) iter.Seq2[*FileInfo, error] {
	return c.listing(ctx, "list", dir, false, func(dir, after string) ([]*FileInfo, string, error) {
		return c.listPage(ctx, dir, max(after, name))
	})
}

func (c *Client) listPage(ctx context.Context, dir, after string) (infos []*FileInfo, next string, err error) {
	resp, err := c.master.List(ctx, &gfsv1.ListRequest{Path: dir, After: after})
	if entries := resp.GetEntries(); resp.GetMore() {
		next = path.Base(entries[len(entries)-1].GetPath())
	}
	return infosOf(resp.GetEntries()), next, err
}

// Walk yields root and then everything under it, depth first and in name order.
func (c *Client) Walk(ctx context.Context, root string) iter.Seq2[*FileInfo, error] {
	return c.listing(ctx, "walk", root, true, func(root, cursor string) ([]*FileInfo, string, error) {
		resp, err := c.master.Find(ctx, &gfsv1.FindRequest{Query: &gfsv1.FindRequest_Root{Root: root}, Cursor: cursor})
		return infosOf(resp.GetEntries()), resp.GetCursor(), err
	})
}

// Glob yields what matches a pattern, in Walk's order. The master does the
// matching: * and ? within a name, [a-z], {a,b}, ** for any number of
// directories, and \ to escape. No match is no error. It passes over the
// directories that the caller may not list, and over unfinished trees.
func (c *Client) Glob(ctx context.Context, pattern string) iter.Seq2[*FileInfo, error] {
	return c.listing(ctx, "match", pattern, strings.Contains(pattern, "**"), func(pattern, cursor string) ([]*FileInfo, string, error) {
		resp, err := c.master.Find(ctx, &gfsv1.FindRequest{Query: &gfsv1.FindRequest_Glob{Glob: pattern}, Cursor: cursor})
		return infosOf(resp.GetEntries()), resp.GetCursor(), err
	})
}

// DirsWithAttribute yields the directories that have an attribute of that name,
// in no particular order: those that a walk from the root would show the caller.
// The master has an index, so the size of the namespace does not matter. It fetches
// a page at a time; a directory that qualifies throughout is yielded once.
func (c *Client) DirsWithAttribute(ctx context.Context, name string) iter.Seq2[*FileInfo, error] {
	return paged("search", "/", func(_, cursor string) (dirs []*FileInfo, next string, err error) {
		if !utf8.ValidString(name) {
			return nil, "", fault.Errorf(fault.Invalid, "an attribute's name must be UTF-8")
		}
		after, _ := strconv.ParseUint(cursor, 10, 64)
		resp, err := c.master.FindDirs(ctx, &gfsv1.FindDirsRequest{Attribute: name, Cursor: after})
		if mayBeUnknownCall(err) {
			if level, _ := c.FeatureLevel(ctx); level == int(release.First) {
				return nil, "", nil // nothing has attributes yet
			}
		}
		if resp.GetCursor() != 0 {
			next = strconv.FormatUint(resp.GetCursor(), 10)
		}
		return infosOf(resp.GetEntries()), next, err
	})
}

// TrashItem is a deleted file or tree.
type TrashItem struct {
	// Info has its path under /.trash, where it can be read.
	Info             *FileInfo
	OriginalPath     string
	Deleted, Expires time.Time
}

// Trash yields what is in the trash, in no particular order.
func (c *Client) Trash(ctx context.Context) iter.Seq2[TrashItem, error] {
	return paged("list", fspath.Trash, func(_, cursor string) (items []TrashItem, next string, err error) {
		after, _ := strconv.ParseUint(cursor, 10, 64)
		resp, err := c.master.ListTrash(ctx, &gfsv1.ListTrashRequest{After: after})
		for _, item := range resp.GetItems() {
			items = append(items, TrashItem{&FileInfo{item.GetInfo()}, item.GetOriginalPath(), time.Unix(0, item.GetDeleted()), time.Unix(0, item.GetExpires())})
			if resp.GetMore() {
				next = strconv.FormatUint(item.GetInfo().GetId(), 10)
			}
		}
		return items, next, err
	})
}
