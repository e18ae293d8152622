// Package destination looks at the place in the cluster that a job's output is bound for.
package destination

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"path"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

// leastFiles is an output's directory, one part and _SUCCESS.
const leastFiles = 3

// Nearest returns what is at a clean path, or else the nearest thing above it.
func Nearest(ctx context.Context, client *gfs.Client, name string) (*gfs.FileInfo, error) {
	info, err := client.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) && path.Dir(name) != name {
		return Nearest(ctx, client, path.Dir(name))
	}
	return info, err
}

// Check returns what would keep the client's user from committing an output, as far as can be told beforehand.
func Check(ctx context.Context, client *gfs.Client, output string) error {
	return check(ctx, client, output, true)
}

// CheckAdd is Check for a job that adds to the output, if that exists.
func CheckAdd(ctx context.Context, client *gfs.Client, output string) error {
	return check(ctx, client, output, false)
}

func check(ctx context.Context, client *gfs.Client, output string, replaces bool) error {
	at, err := Nearest(ctx, client, output)
	switch {
	case err != nil:
		return err
	case !at.IsDir():
		return gfs.ErrNotDir
	case at.Path() == output && replaces:
		return checkReplace(ctx, client, at)
	}
	if err := CheckWrite(ctx, client, at.Path()); err != nil {
		return err
	}
	quotas, err := client.Quotas(ctx, at.Path())
	for _, q := range quotas {
		if q.MaxBytes > 0 && q.Bytes >= q.MaxBytes {
			return fault.Errorf(fault.Quota, "%s has used up its quota of %v", q.Path, bytesize.Size(q.MaxBytes))
		}
		if q.MaxFiles > 0 && q.Files+leastFiles > q.MaxFiles {
			return fault.Errorf(fault.Quota, "%s would pass its quota of %d files and directories", q.Path, q.MaxFiles)
		}
	}
	return err
}

// checkReplace leaves quotas to the commit, since the old output makes room.
func checkReplace(ctx context.Context, client *gfs.Client, old *gfs.FileInfo) error {
	parent, err := client.Stat(ctx, path.Dir(old.Path()))
	if err != nil {
		return err
	}
	if user := client.User(); parent.Mode()&fs.ModeSticky != 0 && !user.Admin && user.Name != parent.Owner() && user.Name != old.Owner() {
		return fault.Errorf(fault.Permission, "permission denied: it belongs to %s, and is in a sticky directory", old.Owner())
	}
	if err := CheckWrite(ctx, client, parent.Path()); err != nil {
		return err
	}
	for _, err := range client.List(ctx, old.Path()) {
		if err != nil {
			return err
		}
		return CheckWrite(ctx, client, old.Path()) // it has to be emptied
	}
	return nil
}

// CheckWrite has the master judge a new file, which never appears.
func CheckWrite(ctx context.Context, client *gfs.Client, dir string) error {
	if client.User().Admin {
		return nil
	}
	w, err := client.Create(ctx, path.Join(dir, "."+rand.Text()))
	if err == nil {
		w.Abort()
	} else if !errors.Is(err, gfs.ErrQuota) {
		return err
	}
	return nil
}
