package logship

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/cespare/xxhash/v2"
)

// A file's fingerprint at an offset is a hash of its first windowBytes and of the last
// windowBytes before that offset. The second part tells apart files with one header,
// and shows a truncation after which the file has grown back.
const windowBytes = 4096

// status is what the file system says of a file. Times are in Unix nanoseconds.
type status struct {
	id                identity
	size              int64
	modified, changed int64 // a rename counts as a change
	regular, deleted  bool
}

func newStatus(info fs.FileInfo, inode uint64, changed int64, deleted bool) status {
	return status{
		id: identity{Inode: inode}, size: info.Size(), modified: info.ModTime().UnixNano(), changed: changed,
		regular: info.Mode().IsRegular(), deleted: deleted,
	}
}

// born orders the files of a log. The last write stands in for a birth that is not known.
func (s status) born() int64 { return cmp.Or(s.id.Birth, s.modified) }

// A file is one that is or was at the log's path. It is held open, so it can be read to its end whatever becomes of its name.
type file struct {
	mark
	name      string   // the last that it was seen under
	handle    *os.File // nil until the file of a checkpoint is found
	status             // as of this pass
	drained   status   // as of the last time that all its whole lines were read
	truncated bool     // the mark no longer fits it
}

func (f *file) close() {
	if f.handle != nil {
		f.handle.Close()
	}
}

var errMoving = errors.New("the log's files keep being renamed")

// open fails with errMoving if the entry's name has passed to another file.
func (e entry) open() (*file, error) {
	handle, err := os.OpenFile(e.name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a named pipe would block
	if err != nil {
		return nil, err
	}
	now, err := statFile(handle)
	if err == nil && (now.id.Inode != e.id.Inode || e.id.Birth != 0 && now.id != e.id) {
		err = errMoving
	}
	if err != nil {
		handle.Close()
		return nil, err
	}
	return &file{mark: mark{ID: e.id}, name: e.name, handle: handle, status: e.status}, nil
}

// holds reports whether the file starts with the bytes that m has passed.
func (f *file) holds(m mark) (bool, error) {
	sum, _, err := f.fingerprint(m.Offset)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	return sum == m.Sum, err
}

// fingerprint also returns the file's head. It fails with io.EOF if the file is too short.
func (f *file) fingerprint(offset int64) (sum uint64, head []byte, err error) {
	size := min(offset, windowBytes)
	head, tail := make([]byte, size), make([]byte, size)
	if _, err := f.handle.ReadAt(head, 0); err != nil {
		return 0, nil, err
	}
	if _, err := f.handle.ReadAt(tail, offset-size); err != nil {
		return 0, nil, err
	}
	return fingerprintOf(head, tail), head, nil
}

func fingerprintOf(head, tail []byte) uint64 {
	if len(head) == 0 {
		return 0 // so that the zero mark fits every file
	}
	return xxhash.Sum64(append(head[:len(head):len(head)], tail...))
}
