package coordinator

import (
	"context"
	"errors"
	"io/fs"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// usualMode is that of the directories that attempts make.
const usualMode = 0o755

// An access is what the files of an output must be given before its commit. A zero field stays as it is.
//
// A run adds directories to a table, and replaces its checkpoint. Unless those are like the table's
// own directory, one run by an admin or a colleague would keep the table's owner from making the next.
type access struct {
	owner, group string
	mode         fs.FileMode // of directories; files get it without the right to execute
}

func (c *coordinator) accessFor(ctx context.Context, j *job, output *pb.Output) (a access, _ error) {
	if output.Name == "" {
		return a, nil
	}
	place, err := destination.Nearest(ctx, c.fs, output.Path)
	if err != nil {
		return a, err
	}
	dir, err := c.fs.Stat(ctx, layout.Job(j.id))
	if err != nil {
		return a, err
	}
	if place.Group() != dir.Group() {
		a.group = place.Group()
	}
	startsAgain := j.spec.Overwrite && j.spec.Checkpoint == ""
	if place.Path() != output.Path || output.Mode == pb.Output_MODE_UNSPECIFIED || startsAgain {
		return a, nil
	}
	if mode := place.Mode() &^ fs.ModeDir; mode != usualMode {
		a.mode = mode
	}
	if j.user.IsAdmin() && place.Owner() != j.owner {
		a.owner = place.Owner()
	}
	return a, nil
}

// grantAccess changes a staged tree or file, as the submitter. It can be repeated.
func (c *coordinator) grantAccess(ctx context.Context, staged string, a access) error {
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for info, err := range c.fs.Walk(ctx, staged) {
		if err != nil {
			return errors.Join(err, group.Wait())
		}
		group.Go(func() error { return c.grantOne(ctx, info, a) })
	}
	return group.Wait()
}

func (c *coordinator) grantOne(ctx context.Context, info *gfs.FileInfo, a access) error {
	if a.owner != "" || a.group != "" {
		err := c.fs.Chown(ctx, info.Path(), a.owner, a.group)
		// Somebody may write to a directory without being in its group. Its mode is then meant for other people.
		if errors.Is(err, fs.ErrPermission) {
			return nil
		} else if err != nil {
			return err
		}
	}
	switch {
	case a.mode == 0:
		return nil
	case info.IsDir():
		return c.fs.Chmod(ctx, info.Path(), a.mode|0o700)
	case a.mode&fs.ModeSticky != 0: // each user's files are their own
		return c.fs.Chmod(ctx, info.Path(), a.mode&0o644|0o600)
	}
	return c.fs.Chmod(ctx, info.Path(), a.mode&0o666|0o600)
}
