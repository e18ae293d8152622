package coordinator

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// keptPrograms is how many executables stay in the cluster for later jobs.
const keptPrograms = 16

// sweep removes what no job needs: the files that an attempt wrote after its
// job had gone, and old executables.
func (c *Coordinator) sweep() {
	// A job is known before it has files, and its ID is never used again.
	dirs, err := c.list(layout.Jobs)
	c.logSweepError(err)
	for _, dir := range dirs {
		c.mu.Lock()
		_, known := c.jobs[dir.Name()]
		c.mu.Unlock()
		if !known {
			c.purge(dir.Path())
		}
	}

	for _, program := range c.allButNewest(layout.Programs, keptPrograms) {
		if c.condemn(program.Name()) {
			c.purge(program.Path())
			c.condemn("")
		}
	}
}

// condemn keeps new jobs from relying on an executable, unless a job does or may.
func (c *Coordinator) condemn(digest string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, j := range c.jobs {
		if j.digest == digest || j.digest == "" {
			return false
		}
	}
	c.condemned = digest
	return true
}

// list takes a missing directory for an empty one.
func (c *Coordinator) list(dir string) (entries []*gfs.FileInfo, _ error) {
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

func (c *Coordinator) allButNewest(dir string, n int) []*gfs.FileInfo {
	files, err := c.list(dir)
	c.logSweepError(err)
	slices.SortFunc(files, func(a, b *gfs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	return files[min(len(files), n):]
}

func (c *Coordinator) purge(path string) { c.logSweepError(c.fs.Purge(c.ctx, path)) }

// logSweepError is enough, because the next sweep tries again.
func (c *Coordinator) logSweepError(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) && c.ctx.Err() == nil {
		c.log.Warn("cannot clean up after jobs", "error", err)
	}
}
