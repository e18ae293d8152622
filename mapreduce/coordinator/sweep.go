package coordinator

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// keptPrograms is how many of each user's executables stay in the cluster for later jobs.
const keptPrograms = 16

// sweep removes what no job needs: the files that an attempt wrote after its
// job had gone, and old executables. It also catches up with the history.
func (c *coordinator) sweep() {
	// A job is known before it has files, and its ID is not accepted again while it has any.
	for _, dir := range c.orphans(layout.Jobs) {
		c.discard(dir.Name())
	}
	for _, dir := range c.orphans(layout.Private) {
		c.purgeAside(dir.Path(), dir.Owner())
	}
	users, err := c.list(layout.Programs)
	c.logSweepError(err)
	for _, dir := range users {
		owner := auth.As(c.ctx, auth.Identity{Identity: &gfsv1.Identity{User: dir.Owner()}})
		for _, program := range c.allButNewest(dir.Path(), keptPrograms) {
			if c.condemn(dir.Owner(), program.Name()) {
				c.logSweepError(c.fs.Purge(owner, program.Path()))
				c.condemn("", "")
			}
		}
	}
	c.storeLate()
}

// orphans lists the entries whose names start with the ID of no job.
func (c *coordinator) orphans(dir string) []*gfs.FileInfo {
	entries, err := c.list(dir)
	c.logSweepError(err)
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(entries, func(entry *gfs.FileInfo) bool {
		id, _, _ := strings.Cut(entry.Name(), ".")
		return c.jobs[id] != nil
	})
}

// condemn keeps new jobs from relying on an executable, unless a job does or may.
func (c *coordinator) condemn(owner, digest string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, j := range c.jobs {
		if j.owner == owner && (j.digest == digest || j.digest == "") {
			return false
		}
	}
	c.condemned = digest
	return true
}

// list takes a missing directory for an empty one, and so any that a user may have forged.
func (c *coordinator) list(dir string) (entries []*gfs.FileInfo, _ error) {
	if err := c.checkRoot(c.ctx); errors.Is(err, fs.ErrNotExist) || errors.Is(err, errForeignRoot) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	for entry, err := range c.fs.List(c.ctx, dir) {
		if errors.Is(err, fs.ErrNotExist) {
			break
		} else if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func (c *coordinator) allButNewest(dir string, n int) []*gfs.FileInfo {
	files, err := c.list(dir)
	c.logSweepError(err)
	slices.SortFunc(files, func(a, b *gfs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	return files[min(len(files), n):]
}

func (c *coordinator) purge(path string) { c.logSweepError(c.fs.Purge(c.ctx, path)) }

// logSweepError is enough, because the next sweep tries again.
func (c *coordinator) logSweepError(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) && c.ctx.Err() == nil {
		c.log.Warn("cannot clean up after jobs", "error", err)
	}
}
