package main

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/recordio"
)

// maxCursorBytes is room for ten million producers.
const maxCursorBytes = 256 * bytesize.MiB

// A cursorFile is where 'gfs records' keeps its place.
type cursorFile struct {
	name  string
	saved []byte // by this run
	close func()
}

// openCursor locks a file, and returns what readCursor does.
func openCursor(name string) (*cursorFile, *recordio.Cursor, error) {
	// Saving replaces the file, not a link to it.
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return nil, nil, refusal("read", name, "it is not a cursor")
	}
	unlock, err := lockBeside(name)
	if errors.Is(err, disk.ErrLocked) {
		return nil, nil, refusal("lock", name, "another 'gfs records' is using this cursor; give each its own")
	} else if err != nil {
		return nil, nil, errSavingCursor(name, err)
	}
	cursor, err := readCursor(name)
	if err != nil {
		unlock()
		return nil, nil, err
	}
	return &cursorFile{name: name, close: unlock}, cursor, nil
}

// readCursor returns nil for a missing or empty file.
func readCursor(name string) (*recordio.Cursor, error) {
	info, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular() || info.Size() > maxCursorBytes:
		return nil, refusal("read", name, "it is not a cursor")
	}
	data, err := os.ReadFile(name)
	if err != nil || len(data) == 0 {
		return nil, err
	}
	cursor := new(recordio.Cursor)
	if err := cursor.UnmarshalBinary(data); err != nil {
		return nil, &fs.PathError{Op: "read", Path: name, Err: err}
	}
	return cursor, nil
}

func isStart(cursor recordio.Cursor) bool {
	data, _ := cursor.MarshalBinary()
	start, _ := recordio.Cursor{}.MarshalBinary()
	return bytes.Equal(data, start)
}

// save replaces the file atomically and durably, unless the cursor has not moved.
func (c *cursorFile) save(reader *recordio.Reader) error {
	data, err := reader.Cursor().MarshalBinary()
	if err != nil || bytes.Equal(data, c.saved) {
		return err
	}
	if err := disk.WriteFile(disk.OS{}, c.name, data); err != nil {
		return errSavingCursor(c.name, err)
	}
	c.saved = data
	return nil
}

// errSavingCursor names the user's file, in place of the one beside it.
func errSavingCursor(name string, err error) error {
	if beside, ok := errors.AsType[*fs.PathError](err); ok {
		err = beside.Err
	}
	return &fs.PathError{Op: "save the cursor", Path: name, Err: err}
}
