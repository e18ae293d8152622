package disk

import (
	"errors"
	"io/fs"
	"os"
)

// ErrReplaced means that a name has passed to another file.
var ErrReplaced = errors.New("another file has its name now")

// CheckNamed fails unless path still names an open file. A file that has lost
// its name takes writes and syncs as before, and vanishes when it is closed.
// The check needs no descriptor, and covers only the operating system's files.
func CheckNamed(f File, path string) error {
	file, ok := f.(osFile)
	if !ok {
		return nil
	}
	opened, err := file.Stat()
	if err != nil {
		return err
	}
	named, err := os.Stat(path)
	if err == nil && !os.SameFile(opened, named) {
		return &fs.PathError{Op: "stat", Path: path, Err: ErrReplaced}
	}
	return err
}
