// Package content opens a stretch of an input file for the reader of any format:
// it takes off compression, and shows the first bytes, which tell formats apart.
package content

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// headSize is how much of a file decides what it is.
const headSize = 4 << 10

// A File can be read in sections.
type File interface {
	Size() int64
	// Section reads bytes that lie within the file.
	Section(offset, length int64) io.ReadCloser
}

// Content is what a file holds. Exactly one of File and Stream is set.
type Content struct {
	// Head is the first bytes, whatever the stretch.
	Head []byte
	// File can be entered anywhere.
	File File
	// Stream is all of a compressed file for the stretch at offset zero. For any
	// other stretch it is empty, and so is Head.
	Stream io.Reader
}

// Head returns the first bytes of a file as it is stored.
func Head(file File) ([]byte, error) {
	section := file.Section(0, min(file.Size(), headSize))
	defer section.Close()
	return io.ReadAll(section)
}

// Read passes to use the content for the stretch at offset, given the file's [Head].
func Read(file File, head []byte, offset int64, use func(*Content) error) error {
	decompress := sniffCompression(head)
	switch {
	case decompress == nil:
		return use(&Content{Head: head, File: file})
	case offset > 0:
		return use(&Content{Stream: bytes.NewReader(nil)})
	}
	whole := file.Section(0, file.Size())
	defer whole.Close()
	plain, err := decompress(whole)
	if err != nil {
		return decompressionError(err)
	}
	defer plain.Close()
	buffered := bufio.NewReaderSize(decompressed{plain}, headSize)
	if head, err = buffered.Peek(headSize); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return use(&Content{Head: bytes.Clone(head), Stream: buffered})
}
