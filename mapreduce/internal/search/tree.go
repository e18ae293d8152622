package search

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/glob"
)

// A tree is one of the two places where inputs are found.
type tree interface {
	stat(name string) (fs.FileInfo, error)
	// children returns the paths in a directory, in order.
	children(dir string) ([]string, error)
	glob(pattern string) ([]string, error)
	// dangles reports whether a name that was found is a symbolic link to nothing.
	dangles(name string) bool
}

type localTree struct{ ctx context.Context }

func (localTree) dangles(name string) bool {
	_, err := os.Stat(name)
	link, linkErr := os.Lstat(name)
	nowhere := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ELOOP) || errors.Is(err, syscall.ENOTDIR)
	return nowhere && linkErr == nil && link.Mode()&fs.ModeSymlink != 0
}

func (localTree) stat(name string) (fs.FileInfo, error) { return os.Stat(name) }

func (t localTree) children(dir string) ([]string, error) {
	if err := t.ctx.Err(); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		// Not Join, whose cleaning is wrong for a ".." after a symbolic link.
		names[i] = strings.TrimSuffix(dir, string(filepath.Separator)) + string(filepath.Separator) + entry.Name()
	}
	return names, err
}

func (t localTree) glob(pattern string) ([]string, error) {
	return glob.Local(t.ctx, pattern, glob.WithDotfiles)
}

// A clusterTree remembers what listings said, which saves a call for each file.
type clusterTree struct {
	ctx    context.Context
	fs     *gfs.Client
	listed map[string]fs.FileInfo
	limit  int // of the files in all
}

func newClusterTree(ctx context.Context, client *gfs.Client, limit int) clusterTree {
	return clusterTree{ctx, client, map[string]fs.FileInfo{}, limit}
}

func (clusterTree) dangles(string) bool { return false }

func (t clusterTree) stat(name string) (fs.FileInfo, error) {
	if info := t.listed[name]; info != nil {
		return info, nil
	}
	return t.fs.Stat(t.ctx, name)
}

func (t clusterTree) children(dir string) ([]string, error) { return t.collect(t.fs.List(t.ctx, dir)) }

func (t clusterTree) glob(pattern string) ([]string, error) {
	return t.collect(t.fs.Glob(t.ctx, pattern))
}

func (t clusterTree) collect(entries iter.Seq2[*gfs.FileInfo, error]) (names []string, err error) {
	for info, err := range entries {
		if err != nil {
			return nil, err
		}
		name := Scheme + info.Path()
		if names, t.listed[name] = append(names, name), info; len(names) > 2*t.limit {
			return nil, TooMany(t.limit)
		}
	}
	return names, nil
}
