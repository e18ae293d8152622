package gfs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
)

// FS returns a read-only view of the cluster for the io/fs package. As always
// there, names have no leading slash and the root is ".".
func (c *Client) FS(ctx context.Context) fs.FS { return view{c, ctx} }

type view struct {
	client *Client
	ctx    context.Context
}

func (v view) stat(op, name string) (*FileInfo, error) {
	if !fs.ValidPath(name) {
		return nil, pathError(op, name, fs.ErrInvalid)
	}
	info, err := v.client.stat(v.ctx, path.Join("/", name), 0)
	if errors.Is(err, ErrNotDir) {
		err = fs.ErrNotExist
	}
	return info, pathError(op, name, err)
}

func (v view) Stat(name string) (fs.FileInfo, error) {
	info, err := v.stat("stat", name)
	if err != nil {
		return nil, err
	}
	return viewInfo(info), nil
}

func (v view) Open(name string) (fs.File, error) {
	info, err := v.stat("open", name)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		pager := v.client.newPager(v.ctx, false, func(dir, after string) ([]*FileInfo, string, error) {
			return v.client.listPage(v.ctx, dir, after)
		})
		return &directory{pager: pager, info: info, more: true}, nil
	}
	return v.client.newFile(v.ctx, info.Path(), info.info.GetId()), nil
}

type rootInfo struct{ *FileInfo }

func (rootInfo) Name() string { return "." }

func viewInfo(info *FileInfo) fs.FileInfo {
	if info.Path() == "/" {
		return rootInfo{info}
	}
	return info
}

// directory implements fs.ReadDirFile.
type directory struct {
	pager *pager
	info  *FileInfo
	page  []*FileInfo
	after string
	more  bool
}

func (d *directory) Stat() (fs.FileInfo, error) { return viewInfo(d.info), nil }
func (d *directory) Close() error               { return nil }

func (d *directory) Read([]byte) (int, error) {
	return 0, pathError("read", d.info.Path(), ErrIsDir)
}

func (d *directory) ReadDir(n int) (entries []fs.DirEntry, err error) {
	for n <= 0 || len(entries) < n {
		if len(d.page) == 0 && d.more {
			page, after, err := d.pager.page(d.info.Path(), d.after)
			if err != nil {
				return entries, pathError("list", d.info.Path(), err)
			}
			d.page, d.after, d.more = page, after, after != ""
		}
		if len(d.page) == 0 {
			break
		}
		entries, d.page = append(entries, fs.FileInfoToDirEntry(d.page[0])), d.page[1:]
	}
	if n > 0 && len(entries) == 0 {
		return nil, io.EOF
	}
	return entries, nil
}
