package main

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// createLocal makes a new local file, which appears only once fill has succeeded.
func createLocal(name string, fill func(io.Writer) error) error {
	return stageLocal(name, 0o666, fill, func(staging string) error {
		// Unlike a rename, a link spares a file that has appeared in the meantime.
		if err := os.Link(staging, name); err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		return os.Rename(staging, name) // some file systems have no links
	})
}

// replaceLocal replaces a local file, or the one that a link of that name
// points to, only once fill has succeeded.
func replaceLocal(name string, perm fs.FileMode, fill func(io.Writer) error) error {
	name, err := filepath.EvalSymlinks(name)
	if err != nil {
		return err
	}
	return stageLocal(name, perm, fill, func(staging string) error {
		if err := os.Chmod(staging, perm); err != nil { // the umask may have narrowed it
			return err
		}
		return os.Rename(staging, name)
	})
}

func stageLocal(name string, perm fs.FileMode, fill func(io.Writer) error, publish func(staging string) error) error {
	staging := filepath.Join(filepath.Dir(name), stagingName("get"))
	defer os.Remove(staging)
	err := writeLocal(staging, os.O_CREATE|os.O_EXCL, perm, fill)
	if err == nil {
		err = publish(staging)
	}
	return unstaged(err, staging, name)
}

func writeLocal(name string, flag int, perm fs.FileMode, fill func(io.Writer) error) error {
	f, err := os.OpenFile(name, os.O_WRONLY|flag, perm)
	if err != nil {
		return err
	}
	return cmp.Or(fill(f), f.Close())
}
