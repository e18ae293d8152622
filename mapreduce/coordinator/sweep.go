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

// sweep removes what no job needs: the files of jobs that an earlier
// coordinator ran, those that an attempt wrote after its job had gone, and old executables.
func (c *Coordinator) sweep() {
	// A job is known before it has files, and its ID is never used again.
	for _, dir := range c.list(layout.Jobs) {
		c.mu.Lock()
		_, known := c.jobs[dir.Name()]
		c.mu.Unlock()
		if !known {
			c.purge(dir.Path())
		}
	}

	programs := c.list(layout.Programs)
	slices.SortFunc(programs, func(a, b *gfs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, program := range programs[min(len(programs), keptPrograms):] {
		if c.condemn(program.Name()) {
			c.purge(program.Path())
			c.condemn("")
		}
	}
}

// condemn keeps new jobs from relying on an executable, unless a job already does.
func (c *Coordinator) condemn(digest string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, j := range c.jobs {
		if j.digest == digest {
			return false
		}
	}
	c.condemned = digest
	return true
}

func (c *Coordinator) list(dir string) []*gfs.FileInfo {
	var entries []*gfs.FileInfo
	for entry, err := range c.fs.List(c.ctx, dir) {
		if err != nil {
			c.logSweepError(err)
			break
		}
		entries = append(entries, entry)
	}
	return entries
}

func (c *Coordinator) purge(path string) { c.logSweepError(c.fs.Purge(c.ctx, path)) }

// logSweepError is enough, because the next sweep tries again.
func (c *Coordinator) logSweepError(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) && c.ctx.Err() == nil {
		c.log.Warn("cannot clean up after jobs", "error", err)
	}
}
