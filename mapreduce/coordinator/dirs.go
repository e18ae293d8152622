package coordinator

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// The coordinator changes with its own rights only names that no user can change:
// these directories and their entries. Below a user's directory it writes as that user.
var modes = map[string]fs.FileMode{layout.Jobs: 0o711, layout.Programs: 0o711, layout.Private: 0o700, layout.History: 0o700}

var (
	errTaken = fault.Errorf(fault.Exist, "another job has this ID")
	// That can happen where users may write to the root directory.
	errForeignRoot = fault.Errorf(fault.Permission, "gfs:%s must be a directory that only %s can change; an admin has to remove it", layout.Root, auth.AdminUser)
)

// checkRoot says whether what lies in layout.Root was put there by a coordinator.
func (c *coordinator) checkRoot(ctx context.Context) error {
	info, err := c.fs.Stat(ctx, layout.Root)
	if err == nil && (info.Owner() != auth.AdminUser || info.Mode()&0o022 != 0) {
		return errForeignRoot
	}
	return err
}

// makeDirs makes what a job needs. It can be repeated.
func (c *coordinator) makeDirs(ctx context.Context, j *job) error {
	if err := c.checkRoot(ctx); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var shared, own errgroup.Group
	for dir, mode := range modes {
		shared.Go(func() error {
			info, err := c.fs.Stat(ctx, dir)
			if errors.Is(err, fs.ErrNotExist) {
				return c.fs.MkdirAllMode(ctx, dir, mode)
			} else if err == nil && info.Mode().Perm() != mode {
				return c.fs.Chmod(ctx, dir, mode)
			}
			return err
		})
	}
	if err := shared.Wait(); err != nil {
		return err
	}
	if err := c.checkRoot(ctx); err != nil { // a user may have been quicker
		return err
	}
	own.Go(func() error { return c.grant(ctx, j, layout.ProgramsOf(j.owner)) })
	own.Go(func() error { return c.grant(ctx, j, layout.Job(j.id)) })
	return own.Wait()
}

// grant makes a directory for a job's owner alone. It appears with that owner,
// which is how the next coordinator learns whose the job is.
func (c *coordinator) grant(ctx context.Context, j *job, dir string) error {
	info, err := c.fs.Stat(ctx, dir)
	if errors.Is(err, fs.ErrNotExist) {
		if j.owner == auth.AdminUser {
			return c.fs.MkdirAllMode(ctx, dir, 0o700)
		}
		aside := layout.Aside(j.id, rand.Text())
		if err = c.fs.MkdirAllMode(ctx, aside, 0o700); err == nil {
			err = c.fs.Chown(ctx, aside, j.owner, "")
		}
		if err == nil {
			err = c.fs.Rename(ctx, aside, dir)
		}
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
		info, err = c.fs.Stat(ctx, dir)
	}
	if err == nil && info.Owner() != j.owner {
		return errTaken
	}
	return err
}

func (c *coordinator) exists(ctx context.Context, name string) (bool, error) {
	_, err := c.fs.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}
