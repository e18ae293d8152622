package content

import (
	"io"
	"sync"
)

// windowSize is the least that is fetched at once, so that small reads do not each cost a call.
const windowSize = 512 << 10

// RandomAccess returns a reader of the whole file.
func RandomAccess(file File) *io.SectionReader {
	return io.NewSectionReader(&window{file: file}, 0, file.Size())
}

// A window is asked only for bytes within the file.
type window struct {
	file File

	mu     sync.Mutex // guards offset and bytes
	offset int64
	bytes  []byte
}

func (w *window) ReadAt(p []byte, offset int64) (int, error) {
	if len(p) >= windowSize {
		return w.fetch(p, offset)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if offset < w.offset || offset+int64(len(p)) > w.offset+int64(len(w.bytes)) {
		if w.bytes == nil {
			w.bytes = make([]byte, min(windowSize, w.file.Size()))
		}
		n, err := w.fetch(w.bytes[:min(windowSize, w.file.Size()-offset)], offset)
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
