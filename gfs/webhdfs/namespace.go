package webhdfs

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fspath"
)

func mkdirs(r *request) error {
	mode := r.permission()
	if r.err != nil {
		return r.err
	}
	if err := r.fs.MkdirAllMode(r.path, mode); err != nil {
		return err
	}
	return r.reply("boolean", true)
}

// remove moves to the cluster's trash, as `gfs rm` does.
func remove(r *request) error {
	removal, recursive := r.fs.Remove, r.flag("recursive", false)
	if recursive {
		removal = r.fs.RemoveAll
	}
	if r.err != nil {
		return r.err
	}
	if r.path == "/" { // HDFS keeps it, and all in it
		if !recursive {
			if err := r.requireEmpty("/"); err != nil {
				return err
			}
		}
		return r.reply("boolean", false)
	}
	err := removal(r.path)
	if err != nil && !absent(err) {
		return err
	}
	return r.reply("boolean", err == nil)
}

func (r *request) requireEmpty(dir string) error {
	for _, err := range r.fs.ListAfter(dir, "") {
		return cmp.Or(err, notEmpty.errorf("%s is not empty", dir))
	}
	return nil
}

// urlStart is what fsspec leaves in front of a destination when DuckDB replaces a file. HDFS refuses it.
var urlStart = regexp.MustCompile(`^(?i)s?webhdfs://[^/]*`)

// rename has HDFS's two forms. The plain one moves into a directory that is at
// the destination, and answers false where the other has an exception.
func rename(r *request) error {
	to, err := fspath.Clean(urlStart.ReplaceAllString(r.text("destination"), ""))
	if err != nil {
		return illegalArgument.errorf(`Invalid value for webhdfs parameter "destination": %v`, err)
	}
	if options := r.words("renameoptions"); len(options) > 0 {
		return r.renameExactly(to, slices.Contains(options, "OVERWRITE"))
	}
	info, err := r.fs.Stat(to)
	if err == nil && info.IsDir() {
		to = path.Join(to, path.Base(r.path))
	} else if urlStart.MatchString(r.text("destination")) { // fsspec would pass over a false
		return r.renameExactly(to, true)
	}
	if to == r.path {
		_, err = r.fs.Stat(to)
	} else {
		err = r.fs.Rename(r.path, to)
	}
	if err != nil && !absent(err) && !errors.Is(err, fs.ErrExist) && !errors.Is(err, fs.ErrInvalid) {
		return err
	}
	return r.reply("boolean", err == nil)
}

func (r *request) renameExactly(to string, overwrite bool) error {
	if _, err := r.fs.Stat(r.path); err != nil {
		return lookupError(err)
	}
	move := r.fs.Rename
	if overwrite {
		// Replace would take a whole tree, which HDFS refuses.
		if err := r.requireEmpty(to); err != nil && !absent(err) {
			return err
		}
		move = r.fs.Replace
	}
	switch err := move(r.path, to); {
	case errors.Is(err, fs.ErrNotExist):
		return toRemote(path.Dir(to), err)
	case errors.Is(err, gfs.ErrIsDir):
		return refused.errorf("%v", err)
	default:
		return err
	}
}

func setPermission(r *request) error {
	mode := r.permission()
	if r.err != nil {
		return r.err
	}
	return lookupError(r.fs.Chmod(r.path, mode))
}

func setOwner(r *request) error {
	owner, group := r.text("owner"), r.text("group")
	if owner == "" && group == "" {
		return illegalArgument.errorf("SETOWNER needs an owner or a group")
	}
	return lookupError(r.fs.Chown(r.path, owner, group))
}

// setReplication answers false for anything but a file, as HDFS does.
func setReplication(r *request) error {
	replicas := r.replication()
	if r.err != nil {
		return r.err
	}
	info, err := r.fs.Stat(r.path)
	if absent(err) || err == nil && info.IsDir() {
		return r.reply("boolean", false)
	}
	if err == nil {
		err = r.fs.SetReplication(r.path, replicas)
	}
	if err != nil {
		return err
	}
	return r.reply("boolean", true)
}

// setTimes drops the access time, which the cluster does not keep.
func setTimes(r *request) error {
	const unchanged = -1
	modified, _ := r.number("modificationtime", unchanged, unchanged), r.number("accesstime", unchanged, unchanged)
	if r.err != nil {
		return r.err
	}
	if modified == unchanged {
		_, err := r.fs.Stat(r.path)
		return lookupError(err)
	}
	return lookupError(r.fs.SetModTime(r.path, time.UnixMilli(modified)))
}
