package gfs

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"

	"github.com/gfskit/gfskit/internal/fspath"
)

// maxRefetches bounds how often one page is fetched while its last entry keeps moving to other directories.
const maxRefetches = 8

// A fetcher returns the page after a cursor, and the next cursor, which is empty after the last page.
type fetcher[T any] func(path, cursor string) (items []T, next string, err error)

// A pager keeps the pages of one listing from mixing two directories that have had one path.
//
// Each page is of one moment, and a listing is depth first. So only the
// directories above a page's last entry can go on in the next page. The pager
// learns their IDs no later than the one page, and checks them after the other.
type pager struct {
	client *Client
	ctx    context.Context
	fetch  fetcher[*FileInfo]
	// descends is set if a directory's entries follow it.
	descends bool

	unfinished map[string]uint64 // IDs by path
	changes    uint64            // how many the client had begun before the listing
}

func (c *Client) newPager(ctx context.Context, descends bool, fetch fetcher[*FileInfo]) *pager {
	return &pager{client: c, ctx: ctx, fetch: fetch, descends: descends, changes: c.requests.begun()}
}

func (r *requests) begun() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last
}

// page is a fetcher.
func (p *pager) page(path, cursor string) ([]*FileInfo, string, error) {
	known := map[string]uint64{}
	maps.Copy(known, p.unfinished)
	for range maxRefetches {
		infos, next, err := p.fetch(path, cursor)
		if err == nil {
			err = p.checkUnfinished()
		}
		if err != nil {
			return nil, "", err
		}
		if next == "" || len(infos) == 0 {
			return infos, next, nil
		}
		for _, info := range infos {
			if info.IsDir() {
				known[info.Path()] = info.info.GetId()
			}
		}
		dirs := p.dirsAt(infos[len(infos)-1])
		late, err := p.identify(dirs, known)
		if err != nil {
			return nil, "", err
		}
		if !late {
			maps.DeleteFunc(known, func(dir string, _ uint64) bool { return !slices.Contains(dirs, dir) })
			p.unfinished = known
			return infos, next, nil
		}
	}
	return nil, "", ErrChanged
}

// dirsAt returns the directories that may go on after an entry.
func (p *pager) dirsAt(last *FileInfo) (dirs []string) {
	dir := last.Path()
	if !p.descends || !last.IsDir() {
		dir = path.Dir(dir)
	}
	for ; dir != "/"; dir = path.Dir(dir) {
		if _, err := fspath.Clean(dir); err == nil { // moves can make a path too long to ask about
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// identify adds to known the directories that it lacks. If there were any, their IDs are later than the page.
func (p *pager) identify(dirs []string, known map[string]uint64) (late bool, err error) {
	for _, dir := range dirs {
		if known[dir] != 0 {
			continue
		}
		late = true
		if known[dir], err = p.client.idAt(p.ctx, dir); err != nil {
			return false, err
		}
	}
	return late, nil
}

// checkUnfinished needs only the deepest directory to be in place, since the others lead to it.
func (p *pager) checkUnfinished() error {
	for _, dir := range slices.Backward(slices.Sorted(maps.Keys(p.unfinished))) {
		switch id, err := p.client.idAt(p.ctx, dir); {
		case err != nil || id == p.unfinished[dir]:
			return err
		case id != 0 || p.client.requests.begun() == p.changes:
			return errDisplaced(dir)
		}
		// It is gone, and the caller may well have removed what it was given.
		delete(p.unfinished, dir)
	}
	return nil
}

// idAt returns zero if nothing is at path.
func (c *Client) idAt(ctx context.Context, path string) (uint64, error) {
	info, err := c.stat(ctx, path, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrNotDir):
		return 0, nil
	case err != nil:
		return 0, err
	}
	return info.info.GetId(), nil
}
