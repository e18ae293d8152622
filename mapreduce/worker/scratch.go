package worker

import (
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A budget is the disk space of all jobs on the worker. Children write the files,
// so it is measured after the fact, and can be passed between two measurements.
type budget struct {
	limit int64
	used  atomic.Int64
}

// A claim is one attempt's part of the budget. It is for one goroutine at a time.
type claim struct {
	budget  *budget
	job     *job
	attempt string
	bytes   int64
}

// measure charges the attempt's files, and the job's side files, and returns the size
// of the former. It fails if the budget is spent, and the attempt has a share in that.
func (c *claim) measure() (int64, error) {
	own := sizeOf(layout.Scratch(c.job.dir, c.attempt)) + sizeOf(layout.Run(c.job.dir, c.attempt))
	side := sizeOf(layout.SideFiles(c.job.dir))
	growth := own - c.bytes + side - c.job.sideBytes.Swap(side)
	c.bytes = own
	c.job.bytes.Add(growth)
	if c.budget.used.Add(growth) > c.budget.limit && own+side > 0 {
		return own, fmt.Errorf("the jobs on this worker need more than its %s of scratch space; raise the worker's --scratch-limit, or add workers",
			bytesize.Size(c.budget.limit))
	}
	return own, nil
}

// sizeOf leaves out files that vanish while it looks. Whatever a task does
// meanwhile, it stays within the directory that holds path.
func sizeOf(path string) int64 {
	root, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return 0
	}
	defer root.Close()
	return sizeIn(root, filepath.Base(path))
}

func sizeIn(root *os.Root, name string) (bytes int64) {
	info, err := root.Lstat(name)
	if err == nil && info.Mode().IsRegular() {
		return info.Size()
	} else if err != nil || !info.IsDir() {
		return 0
	}
	dir, err := root.OpenFile(name, os.O_RDONLY|child.NoBlock, 0)
	if err != nil {
		return 0
	}
	names, _ := dir.Readdirnames(0)
	dir.Close()
	for _, entry := range names {
		bytes += sizeIn(root, filepath.Join(name, entry))
	}
	return bytes
}
