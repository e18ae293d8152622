package coordinator

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// commitByRename is for a job that started at feature level 1. It assembles the
// output out of sight, and leaves the signs that a coordinator of that level reads.
// A kill comes too late for it, since nothing could call a rename back.
func (c *coordinator) commitByRename(j *job) error {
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
		rename = c.fs.Replace
		if err := c.keepSettings(ctx, j); err != nil {
			return err
		}
	}
	if err := c.fs.MkdirAll(ctx, path.Dir(j.spec.Output)); err != nil {
		return err
	}
	return rename(ctx, layout.Commit(j.id), j.spec.Output)
}

func (c *coordinator) assemble(ctx context.Context, j *job) error {
	if err := c.markSuccess(ctx, layout.Commit(j.id)); err != nil {
		return err
	}
	group, moving := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for _, file := range j.items() {
		group.Go(func() error {
			part := path.Join(layout.Commit(j.id), file.Name)
			err := c.fs.Rename(moving, file.Path, part)
			if err != nil {
				if moved, _ := c.moved(ctx, file.Path, part); moved {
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

// keepSettings gives the assembled output what was set on the directory that it replaces.
// The master tells only the settings in force, so one that equals the parent's counts as inherited.
func (c *coordinator) keepSettings(ctx context.Context, j *job) error {
	old, err := c.fs.Stat(ctx, j.spec.Output)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	parent, err := c.fs.Stat(ctx, path.Dir(old.Path()))
	if err != nil {
		return err
	}
	dir := layout.Commit(j.id)
	if old.Replication() != parent.Replication() {
		if err := c.fs.SetReplication(ctx, dir, old.Replication()); err != nil {
			return err
		}
	}
	if old.Retention() != parent.Retention() {
		if err := c.fs.SetRetention(ctx, dir, old.Retention()); err != nil {
			return err
		}
	}
	if err := c.keepQuota(ctx, old.Path(), dir); err != nil {
		return err
	}
	return c.fs.Chmod(ctx, dir, old.Mode())
}

// keepQuota fails if dir does not fit the quota of old.
func (c *coordinator) keepQuota(ctx context.Context, old, dir string) error {
	limit, err := c.quotaOf(ctx, old)
	if err != nil || limit == (gfs.Quota{}) {
		return err
	}
	// That takes an admin. A submitter who puts another directory in dir's place
	// gains nothing, since whoever can move a directory can leave its quota behind.
	if err := errors.Join(c.fs.SetByteQuota(c.ctx, dir, limit.MaxBytes), c.fs.SetFileQuota(c.ctx, dir, limit.MaxFiles)); err != nil {
		return err
	}
	q, err := c.quotaOf(ctx, dir)
	switch {
	case q.MaxBytes > 0 && q.Bytes > q.MaxBytes:
		return fault.Errorf(fault.Quota, "%s would pass its quota of %v", old, bytesize.Size(q.MaxBytes))
	case q.MaxFiles > 0 && q.Files > q.MaxFiles:
		return fault.Errorf(fault.Quota, "%s would pass its quota of %d files and directories", old, q.MaxFiles)
	}
	return err
}

// quotaOf returns the quota on a directory itself, or the zero value.
func (c *coordinator) quotaOf(ctx context.Context, dir string) (gfs.Quota, error) {
	quotas, err := c.fs.Quotas(ctx, dir)
	if len(quotas) == 0 || quotas[0].Path != dir {
		return gfs.Quota{}, err
	}
	return quotas[0], nil
}

// moved reports whether from is certainly gone, and its witness certainly there.
func (c *coordinator) moved(ctx context.Context, from, witness string) (bool, error) {
	if left, err := c.exists(ctx, from); left || err != nil {
		return false, err
	}
	return c.exists(ctx, witness)
}
