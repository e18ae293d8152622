package recordio

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// maxCursorFileBytes is room for ten million producers, and for as many changes.
	maxCursorFileBytes = 512 * bytesize.MiB
	// smallCursorBytes cost the disk no more than a change does.
	smallCursorBytes = 4 * bytesize.KiB
)

// CursorFile keeps a reader's place in a local file, through a crash or a power cut.
// Saving costs in proportion to what was read since the last time, however many
// producers a record file has. It is for one goroutine.
type CursorFile struct {
	disk   disk.FS
	name   string
	unlock func()
	start  Cursor
	found  bool

	// The file holds a whole cursor of wholeBytes, and after it changeBytes of changes.
	wholeBytes, changeBytes int
	written                 []byte  // last, by Save
	tracked                 *stream // if set, the file and its moved marks make up its cursor
}

// OpenCursorFile reads a file, which need not exist, and locks it until it is closed or
// the process ends. It refuses one that is locked, or that holds something else.
func OpenCursorFile(name string) (*CursorFile, error) {
	// Saving replaces the file, not a link to it.
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if err := checkCursorFile(name); err != nil {
		return nil, err
	}
	unlock, err := lockBeside(name)
	if errors.Is(err, disk.ErrLocked) {
		return nil, withPath("lock", name, errors.New("another reader is using this cursor; give each its own"))
	} else if err != nil {
		return nil, errSavingCursor(name, err)
	}
	f := &CursorFile{disk: disk.OS{}, name: name, unlock: unlock}
	if err := f.load(); err != nil {
		unlock()
		return nil, err
	}
	return f, nil
}

// ReadCursorFile returns what [CursorFile.Start] would. It takes no lock, so the file may be in use.
func ReadCursorFile(name string) (cursor Cursor, found bool, err error) {
	if err := checkCursorFile(name); err != nil {
		return Cursor{}, false, err
	}
	f := &CursorFile{disk: disk.OS{}, name: name}
	err = f.load()
	return f.start, f.found, err
}

// checkCursorFile refuses what would take long to read, or for ever.
func checkCursorFile(name string) error {
	info, err := os.Stat(name)
	if err == nil && (!info.Mode().IsRegular() || info.Size() > maxCursorFileBytes) {
		return withPath("read", name, fault.Errorf(fault.Invalid, "it is not a cursor"))
	}
	return nil
}

func (f *CursorFile) load() error {
	data, err := disk.ReadFile(f.disk, f.name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return nil
	}
	if err == nil {
		f.start, f.wholeBytes, err = parseCursorFile(data)
	}
	f.found, f.changeBytes = err == nil, len(data)-f.wholeBytes
	return withPath("read", f.name, err)
}

// Start returns the place that the file held when it was opened, for
// [ReaderConfig.After]. A file that was missing or empty held none.
func (f *CursorFile) Start() (cursor Cursor, found bool) { return f.start, f.found }

// Save durably stores the place after the last record that r has yielded.
// After an error the file holds that place, or the one before.
func (f *CursorFile) Save(r *Reader) error {
	s := streamOf(r)
	if s != nil && f.holdsStartOf(s) {
		f.track(s)
	}
	// Changes are no larger than the whole, so that writing that again is paid for by them.
	if s != nil && s == f.tracked && s.savedBy == f && f.changeBytes < f.wholeBytes {
		if f.appendChange(s, r.rest.Count) == nil {
			return nil
		}
		// Nothing may follow a change that is torn. A new file mends that, or fails for the same cause.
	}
	f.tracked = nil
	if err := f.replace(r.Cursor()); err != nil {
		return err
	}
	if s != nil && f.wholeBytes > smallCursorBytes {
		f.track(s)
	}
	return nil
}

// holdsStartOf reports whether the file is as it was found, and is all of a large cursor from which s has yet to move.
func (f *CursorFile) holdsStartOf(s *stream) bool {
	untouched := f.written == nil && f.tracked == nil && f.changeBytes == 0
	after := s.cfg.After
	return untouched && f.wholeBytes > smallCursorBytes && s.last.Count == 0 &&
		after.offset == f.start.offset && after.sum == f.start.sum && maps.Equal(after.marks, f.start.marks)
}

func (f *CursorFile) track(s *stream) {
	f.tracked, s.savedBy = s, f
	s.forgetMoves()
}

func (f *CursorFile) appendChange(s *stream, unread int) error {
	if s.last.Count == 0 {
		return nil
	}
	change := s.change(unread)
	if bytes.Equal(change, f.written) {
		return nil
	}
	file, err := f.disk.OpenFile(f.name, os.O_WRONLY)
	if err != nil {
		return err
	}
	defer file.Close()
	end := int64(f.wholeBytes + f.changeBytes)
	if size, err := file.Size(); err != nil || size != end {
		return errors.New("the file was changed")
	}
	f.changeBytes += len(change) // even if only some of it gets there
	if _, err := file.WriteAt(change, end); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	s.forgetMoves()
	f.written = s.change(unread) // what the next would be, if nothing is read meanwhile
	return nil
}

func (f *CursorFile) replace(cursor Cursor) error {
	data, err := cursor.MarshalBinary()
	if err != nil || f.changeBytes == 0 && bytes.Equal(data, f.written) {
		return err
	}
	f.written = []byte{} // unknown, should this fail
	if err := disk.WriteFile(f.disk, f.name, data); err != nil {
		return errSavingCursor(f.name, err)
	}
	f.written, f.wholeBytes, f.changeBytes = data, len(data), 0
	return nil
}

// Close does not save. It leaves the file as [Cursor.MarshalBinary] would write it, and unlocks it.
func (f *CursorFile) Close() error {
	defer f.unlock()
	f.unlock, f.tracked = func() {}, nil
	if f.changeBytes == 0 {
		return nil
	}
	now := &CursorFile{disk: f.disk, name: f.name}
	if err := now.load(); err != nil || !now.found {
		return err
	}
	return f.replace(now.start)
}

// errSavingCursor names the user's file, in place of one beside it.
func errSavingCursor(name string, err error) error {
	if beside, ok := errors.AsType[*fs.PathError](err); ok {
		err = beside.Err
	}
	return &fs.PathError{Op: "save the cursor", Path: name, Err: err}
}
