package format

import (
	"io"
	"sync"
)

// Small reads that follow one another are fetched ahead, by as much as they have
// come to, so that they do not each cost a call. Any other costs only its own
// bytes: a columnar format must not pay for the columns that it passes over.
const smallRead, windowSize = 64 << 10, 512 << 10

// RandomAccess returns a reader of the whole file.
func RandomAccess(file File) *io.SectionReader {
	return io.NewSectionReader(&window{file: file}, 0, file.Size())
}

// A window is asked only for bytes within the file.
type window struct {
	file File

	mu     sync.Mutex // guards the rest
	offset int64
	bytes  []byte
	run    int64 // what has been fetched since the last jump
}

func (w *window) ReadAt(p []byte, offset int64) (int, error) {
	if len(p) >= smallRead {
		return w.fetch(p, offset)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if end := w.offset + int64(len(w.bytes)); offset < w.offset || offset+int64(len(p)) > end {
		if w.bytes == nil {
			w.bytes = make([]byte, 0, min(windowSize, w.file.Size()))
		}
		if w.run += int64(len(w.bytes)); offset < w.offset || offset > end {
			w.run = 0
		}
		n, err := w.fetch(w.bytes[:min(int64(len(p))+w.run, windowSize, w.file.Size()-offset)], offset)
		if w.offset, w.bytes = offset, w.bytes[:n]; err != nil {
			return 0, err
		}
	}
	return copy(p, w.bytes[offset-w.offset:]), nil
}

func (w *window) fetch(p []byte, offset int64) (int, error) {
	section := w.file.Section(offset, int64(len(p)))
	defer section.Close()
	return io.ReadFull(section, p)
}
