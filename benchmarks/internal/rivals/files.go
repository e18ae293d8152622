package rivals

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"
)

// matching returns the size of each file below dir whose name fits the pattern.
// Files that vanish while it looks are left out.
func matching(dir, pattern string) map[string]int64 {
	sizes := make(map[string]int64)
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil
		}
		if fits, _ := filepath.Match(pattern, entry.Name()); fits {
			if info, err := entry.Info(); err == nil {
				sizes[path] = info.Size()
			}
		}
		return nil
	})
	return sizes
}

func totalBytes(dir, pattern string) (total int64) {
	for _, size := range matching(dir, pattern) {
		total += size
	}
	return total
}

// makeDurable does the fsyncs that a system leaves out, all at once.
func makeDurable(dir, pattern string) error {
	var group errgroup.Group
	for path := range matching(dir, pattern) {
		group.Go(func() error {
			f, err := os.Open(path)
			if err != nil {
				return err
			}
			return errors.Join(f.Sync(), f.Close())
		})
	}
	return group.Wait()
}
