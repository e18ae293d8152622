package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/content"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// renameTries is finite since "unavailable" can be the master's own answer, of a chunk under a quota.
const renameTries = 5

// commit assembles the output out of sight and publishes it with one rename. It
// can take over from a coordinator that stopped before the rename, and tells how far
// that got from the job's own directory. After an error, ask committed.
// All of it is done as the submitter, who can change anything in that directory.
func (c *coordinator) commit(j *job) error {
	ctx := auth.As(c.ctx, j.user)
	assembled, err := c.exists(ctx, layout.Assembled(j.id))
	if err == nil && !assembled {
		err = c.assemble(ctx, j)
	}
	if err != nil {
		return err
	}
	rename := c.fs.Rename
	if j.spec.Overwrite {
		rename, err = c.fs.Replace, c.keepMode(ctx, j)
	}
	if err == nil {
		err = c.fs.MkdirAll(ctx, path.Dir(j.spec.Output))
	}
	if err == nil {
		// A rename that got no answer may yet be made. One that gets an answer comes after it in the master's log.
		err = c.untilAnswered(renameTries, func() error { return rename(ctx, layout.Commit(j.id), j.spec.Output) })
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("output gfs:%s appeared while the job ran; use --overwrite to replace it", j.spec.Output)
	}
	return fmt.Errorf("output gfs:%s: %w", j.spec.Output, cause(err))
}

// committed reports whether this coordinator or an earlier one has published the output.
// The output may since have been moved, and the submitter may have lost their rights,
// so it looks at the job's own directory, as the coordinator.
func (c *coordinator) committed(j *job) (moved bool) {
	_ = c.untilAnswered(math.MaxInt, func() (err error) {
		moved, err = c.moved(c.ctx, layout.Commit(j.id), layout.Assembled(j.id))
		return err
	})
	return moved
}

// untilAnswered repeats a call while the master is unavailable and the coordinator runs.
func (c *coordinator) untilAnswered(tries int, call func() error) error {
	err := call()
	for ; tries > 1 && errors.Is(err, gfs.ErrUnavailable) && pause(c.ctx); tries-- {
		err = call()
	}
	return err
}

// keepMode sees to it that replacing a private output does not make it public.
func (c *coordinator) keepMode(ctx context.Context, j *job) error {
	old, err := c.fs.Stat(ctx, j.spec.Output)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return c.fs.Chmod(ctx, layout.Commit(j.id), old.Mode())
}

func (c *coordinator) assemble(ctx context.Context, j *job) error {
	dir := layout.Commit(j.id)
	marker, err := c.fs.Create(ctx, path.Join(dir, "_SUCCESS"))
	if err == nil {
		err = marker.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	group, moving := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	suffix := content.Suffix(j.spec.Program.Compression)
	for i, output := range j.tasks.Outputs() {
		group.Go(func() error {
			part := layout.Part(dir, i) + suffix
			err := c.fs.Rename(moving, output, part)
			if err != nil {
				if moved, _ := c.moved(ctx, output, part); moved {
					return nil
				}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return c.fs.MkdirAll(ctx, layout.Assembled(j.id))
}

// moved reports whether from is certainly gone, and its witness certainly there.
func (c *coordinator) moved(ctx context.Context, from, witness string) (bool, error) {
	if left, err := c.exists(ctx, from); left || err != nil {
		return false, err
	}
	return c.exists(ctx, witness)
}

func (c *coordinator) exists(ctx context.Context, name string) (bool, error) {
	_, err := c.fs.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}
