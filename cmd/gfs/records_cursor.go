package main

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/recordio"
)

const (
	// cursorInterval bounds what is printed a second time after kill -9.
	cursorInterval = time.Second
	// maxCursorBytes is room for ten million producers.
	maxCursorBytes = 256 * bytesize.MiB
)

// A cursorFile is where 'gfs records' keeps its place.
type cursorFile struct {
	name    string
	begun   bool     // it held a cursor that is past a record
	output  *os.File // to sync before each save; may be nil
	saved   []byte   // by this run
	savedAt time.Time
}

// loadCursor returns a nil file for no name. A missing or empty file is the start.
func loadCursor(name string) (_ *cursorFile, cursor recordio.Cursor, err error) {
	if name == "" {
		return nil, cursor, nil
	}
	info, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return &cursorFile{name: name}, cursor, nil
	case err != nil:
		return nil, cursor, err
	case !info.Mode().IsRegular() || info.Size() > maxCursorBytes:
		return nil, cursor, refusal("read", name, "it is not a cursor")
	}
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, cursor, err
	}
	if len(data) > 0 {
		if err := cursor.UnmarshalBinary(data); err != nil {
			return nil, cursor, &fs.PathError{Op: "read", Path: name, Err: err}
		}
	}
	start, err := recordio.Cursor{}.MarshalBinary()
	if err != nil {
		return nil, cursor, err
	}
	name, err = filepath.EvalSymlinks(name) // saving replaces the file, not a link to it
	return &cursorFile{name: name, begun: len(data) > len(start)}, cursor, err
}

func (c *cursorFile) resumed() bool { return c != nil && c.begun }

// syncFirst keeps the cursor from outlasting, in a power cut, output that goes to a file.
func (c *cursorFile) syncFirst(output io.Writer) {
	if file, ok := output.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			c.output = file
		}
	}
}

func (c *cursorFile) due() bool { return time.Since(c.savedAt) >= cursorInterval }

// save replaces the file atomically and durably, unless the cursor has not moved.
func (c *cursorFile) save(cursor recordio.Cursor) error {
	data, err := cursor.MarshalBinary()
	if err != nil || bytes.Equal(data, c.saved) {
		return err
	}
	if c.output != nil {
		if err := c.output.Sync(); err != nil {
			return err
		}
	}
	if err := disk.WriteFile(disk.OS{}, c.name, data); err != nil {
		if staging, ok := errors.AsType[*fs.PathError](err); ok {
			err = staging.Err
		}
		return &fs.PathError{Op: "save the cursor", Path: c.name, Err: err}
	}
	c.saved, c.savedAt = data, time.Now()
	return nil
}
