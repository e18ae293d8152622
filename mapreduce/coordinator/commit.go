package coordinator

import (
	"errors"
	"fmt"
	"io/fs"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/mapreduce/internal/content"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// commit assembles the output out of sight and publishes it with one rename. It
// can take over from a coordinator that stopped after any step, and tells how far
// that got from the job's own directory: the output may since have been moved.
func (c *Coordinator) commit(j *job) error {
	assembled, err := c.exists(layout.Assembled(j.id))
	if err == nil && !assembled {
		err = c.assemble(j)
	}
	if err != nil {
		return err
	}
	rename := c.fs.Rename
	if j.spec.Overwrite {
		rename = c.fs.Replace
	}
	err = c.fs.MkdirAll(c.ctx, path.Dir(j.spec.Output))
	if err == nil {
		if err = rename(c.ctx, layout.Commit(j.id), j.spec.Output); err == nil {
			return nil
		}
	}
	if c.moved(layout.Commit(j.id), layout.Assembled(j.id)) {
		return nil
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("output gfs:%s appeared while the job ran; use --overwrite to replace it", j.spec.Output)
	}
	return err
}

func (c *Coordinator) assemble(j *job) error {
	dir := layout.Commit(j.id)
	marker, err := c.fs.Create(c.ctx, path.Join(dir, "_SUCCESS"))
	if err == nil {
		err = marker.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	group, ctx := errgroup.WithContext(c.ctx)
	group.SetLimit(parallelCalls)
	suffix := content.Suffix(j.spec.Program.Compression)
	for i, output := range j.tasks.Outputs() {
		group.Go(func() error {
			part := layout.Part(dir, i) + suffix
			if err := c.fs.Rename(ctx, output, part); err != nil && !c.moved(output, part) {
				return err
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return c.fs.MkdirAll(c.ctx, layout.Assembled(j.id))
}

// moved reports whether from is certainly gone, and its witness certainly there.
func (c *Coordinator) moved(from, witness string) bool {
	if left, err := c.exists(from); left || err != nil {
		return false
	}
	there, _ := c.exists(witness)
	return there
}

func (c *Coordinator) exists(name string) (bool, error) {
	_, err := c.fs.Stat(c.ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}
