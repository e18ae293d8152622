package format

import (
	"bytes"
	"io"
)

// A File can be read in sections.
type File interface {
	Size() int64
	// Section reads bytes that lie within the file.
	Section(offset, length int64) io.ReadCloser
}

// FileOf makes a File of the first size bytes of r.
func FileOf(r io.ReaderAt, size int64) File { return readerAt{io.NewSectionReader(r, 0, size)} }

type readerAt struct{ *io.SectionReader }

func (r readerAt) Section(offset, length int64) io.ReadCloser {
	return io.NopCloser(io.NewSectionReader(r, offset, length))
}

// A headed file keeps its first bytes, which are read several times. So a tiny file is fetched once.
type headed struct {
	File
	head []byte
}

func withHead(file File) (headed, error) {
	section := file.Section(0, min(file.Size(), headSize))
	defer section.Close()
	head, err := io.ReadAll(section)
	return headed{file, head}, err
}

func (h headed) Section(offset, length int64) io.ReadCloser {
	if offset >= int64(len(h.head)) {
		return h.File.Section(offset, length)
	}
	kept := h.head[offset:min(offset+length, int64(len(h.head)))]
	n := int64(len(kept))
	if n == length {
		return io.NopCloser(bytes.NewReader(kept))
	}
	rest := &lazyReader{open: func() (io.ReadCloser, error) { return h.File.Section(offset+n, length-n), nil }}
	return readCloser{io.MultiReader(bytes.NewReader(kept), rest), rest}
}

type readCloser struct {
	io.Reader
	io.Closer
}

// A lazyReader is opened by its first read.
type lazyReader struct {
	open   func() (io.ReadCloser, error)
	opened io.ReadCloser
	err    error
}

func (l *lazyReader) Read(p []byte) (int, error) {
	if l.opened == nil && l.err == nil {
		l.opened, l.err = l.open()
	}
	if l.err != nil {
		return 0, l.err
	}
	return l.opened.Read(p)
}

func (l *lazyReader) Close() error {
	if l.opened == nil {
		return nil
	}
	return l.opened.Close()
}
