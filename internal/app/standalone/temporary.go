package standalone

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/internal/disk"
)

const (
	temporaryPrefix = "gfs-temporary-cluster-"
	// ownerLock is held for as long as the directory is in use.
	ownerLock = "owner.lock"
)

// A Temporary is a cluster whose data goes when it is closed.
type Temporary struct {
	*Cluster
	dir  string
	lock io.Closer
}

// StartTemporary starts a cluster in the system's temporary directory. It also
// removes those of processes that were killed before they could.
func StartTemporary(ctx context.Context) (*Temporary, error) {
	removeAbandoned(os.TempDir())
	dir, err := os.MkdirTemp("", temporaryPrefix)
	if err != nil {
		return nil, err
	}
	t := &Temporary{dir: dir}
	if t.lock, err = lockOwner(dir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	if t.Cluster, err = Start(ctx, Config{Dir: dir}); err != nil {
		return nil, errors.Join(err, t.remove())
	}
	return t, nil
}

// lockOwner names the file only once it is locked, so it is never seen free too early.
func lockOwner(dir string) (io.Closer, error) {
	name := filepath.Join(dir, ownerLock)
	lock, err := disk.OS{}.Lock(name + ".new")
	if err != nil {
		return nil, err
	}
	if err := os.Rename(name+".new", name); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// removeAbandoned ignores errors: the directories may be other users'.
func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), temporaryPrefix) {
			continue
		}
		name := filepath.Join(parent, entry.Name(), ownerLock)
		if info, err := os.Lstat(name); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if lock, err := (disk.OS{}).Lock(name); err == nil {
			_ = os.RemoveAll(filepath.Dir(name))
			lock.Close()
		}
	}
}

// Close stops the cluster and removes its data.
func (t *Temporary) Close() error { return errors.Join(t.Cluster.Close(), t.remove()) }

func (t *Temporary) remove() error { return errors.Join(os.RemoveAll(t.dir), t.lock.Close()) }
