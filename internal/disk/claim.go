package disk

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
)

const (
	stampName = "gfs.json"
	lockName  = "gfs.lock"
)

// FirstFormat is that of a new directory, so that every release can open it until Upgrade.
const FirstFormat = 1

// ChunkserverFormat is the newest format of a chunkserver's directory. It covers every file there.
const ChunkserverFormat = 2

// Stamp says whose a directory is. It is stored there as JSON.
type Stamp struct {
	Role    string `json:"role"`
	Format  int    `json:"format"`
	Cluster string `json:"cluster,omitempty"`
	Server  string `json:"server,omitempty"`
	// Group names the masters that share a log. A restore starts a new one.
	Group string `json:"group,omitempty"`
	// Dirs are all of the server's stamped directories, as absolute paths.
	Dirs []string `json:"dirs,omitempty"`
}

// Dir is a directory that one server holds for itself.
type Dir struct {
	FS   FS
	Path string
	// Stamp may be read only while nobody can call Restamp or Upgrade.
	Stamp Stamp
	lock  io.Closer
	mu    sync.Mutex // guards Stamp and its file, so that Check sees them agree
}

// Claim locks a server's directory, and stamps it with FirstFormat if it is absent or
// empty. It refuses, untouched, a directory that is in use, belongs to another role, has
// a newer format than the given one, or holds someone else's files.
func Claim(fsys FS, path, role string, format int) (*Dir, error) {
	if err := MkdirAll(fsys, path); err != nil {
		return nil, err
	}
	d := &Dir{FS: fsys, Path: path}
	// Once before the lock file is created, and once under it.
	if _, err := d.inspect(role, format); err != nil {
		return nil, err
	}
	var err error
	if d.lock, err = fsys.Lock(d.Join(lockName)); errors.Is(err, ErrLocked) {
		return nil, fmt.Errorf("%s is in use by another %s; give each its own --dir", path, role)
	} else if err != nil {
		return nil, err
	}
	if d.Stamp, err = d.inspect(role, format); err == nil && d.Stamp.Role == "" {
		err = d.Restamp(Stamp{Role: role, Format: FirstFormat})
	} else if err == nil {
		err = fsys.SyncDir(path) // whoever wrote the stamp may have been killed before it was durable
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// InUse reports whether a server has claimed a directory of the operating system's.
func InUse(path string) bool { return Held(filepath.Join(path, lockName)) }

// inspect returns the stamp, which is zero for an empty directory.
func (d *Dir) inspect(role string, format int) (Stamp, error) {
	stamp, err := d.readStamp()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Stamp{}, d.checkEmpty(role)
	case err != nil:
		return Stamp{}, err
	case stamp.Role != role:
		return Stamp{}, fmt.Errorf("%s belongs to a %s, not a %s", d.Path, stamp.Role, role)
	}
	return stamp, stamp.within(format, d.Path)
}

func (s Stamp) within(format int, path string) error {
	if s.Format > format {
		return fmt.Errorf("%s has format %d but this gfs reads up to %d; upgrade gfs", path, s.Format, format)
	}
	return nil
}

// CheckFormat fails if a directory of the operating system's is stamped with a newer
// format. It writes nothing, and leaves every other fault for Claim to find.
func CheckFormat(path string, format int) error {
	stamp, _ := (&Dir{FS: OS{}, Path: path}).readStamp()
	return stamp.within(format, path)
}

func (d *Dir) checkEmpty(role string) error {
	names, err := d.FS.ReadDir(d.Path)
	if err != nil {
		return err
	}
	for _, name := range names {
		if !slices.Contains([]string{lockName, stampName + TempSuffix, "lost+found"}, name) {
			return fmt.Errorf("%s holds other files (%q) and no %s; give the %s an empty directory", d.Path, name, stampName, role)
		}
	}
	return nil
}

func (d *Dir) readStamp() (Stamp, error) {
	var stamp Stamp
	data, err := ReadFile(d.FS, d.Join(stampName))
	if err != nil {
		return stamp, err
	}
	if err := json.Unmarshal(data, &stamp); err != nil || stamp.Role == "" || stamp.Format < 1 {
		return stamp, fmt.Errorf("%s is damaged", d.Join(stampName))
	}
	return stamp, nil
}

// Restamp durably replaces the stamp, if it differs. The format never falls.
func (d *Dir) Restamp(stamp Stamp) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.restamp(stamp)
}

// Upgrade durably raises the stamp's format, if it is lower, so that older releases refuse
// the directory. Nothing may be stored in a format before this has succeeded for it.
func (d *Dir) Upgrade(format int) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	stamp := d.Stamp
	stamp.Format = format
	return d.restamp(stamp)
}

// Format returns the newest format that may be stored in the directory.
func (d *Dir) Format() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.Stamp.Format
}

func (d *Dir) restamp(stamp Stamp) error {
	stamp.Format = max(stamp.Format, d.Stamp.Format)
	if reflect.DeepEqual(stamp, d.Stamp) {
		return nil
	}
	data, err := json.Marshal(stamp)
	if err != nil {
		return err
	}
	if err := WriteFile(d.FS, d.Join(stampName), append(data, '\n')); err != nil {
		return err
	}
	d.Stamp = stamp
	return nil
}

// Check fails if the directory is no longer the one that was claimed, as when
// its disk is unmounted and every file seems merely absent.
func (d *Dir) Check() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	stamp, err := d.readStamp()
	if err == nil && !reflect.DeepEqual(stamp, d.Stamp) {
		err = fmt.Errorf("%s has been replaced", d.Join(stampName))
	}
	return err
}

// Join returns the path of a name in the directory.
func (d *Dir) Join(names ...string) string {
	return filepath.Join(d.Path, filepath.Join(names...))
}

// Close releases the directory.
func (d *Dir) Close() error { return d.lock.Close() }
