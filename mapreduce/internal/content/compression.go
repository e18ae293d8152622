package content

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"regexp"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/gfskit/gfskit/internal/fault"
)

// Compressed reports whether a file that starts with head is.
func Compressed(head []byte) bool { return sniffCompression(head) != nil }

// A decompressor reads every member or frame of a stream.
type decompressor func(io.Reader) (io.ReadCloser, error)

var bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// sniffCompression returns nil for a file that is not compressed.
func sniffCompression(head []byte) decompressor {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b\x08")):
		return func(r io.Reader) (io.ReadCloser, error) { return gzip.NewReader(r) }
	// pzstd begins with a skippable frame.
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		return func(r io.Reader) (io.ReadCloser, error) {
			d, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
			if err != nil {
				return nil, err
			}
			return d.IOReadCloser(), nil
		}
	case bzip2Magic.Match(head):
		return func(r io.Reader) (io.ReadCloser, error) {
			return io.NopCloser(bzip2.NewReader(bufio.NewReader(r))), nil
		}
	}
	return nil
}

// decompressed explains a decompressor's errors.
type decompressed struct{ io.Reader }

func (d decompressed) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = decompressionError(err)
	}
	return n, err
}

func decompressionError(err error) error {
	if fault.KindOf(err) != fault.Other {
		return err // from the file system, beneath the decompressor
	}
	return fault.Errorf(fault.Invalid, "its compressed data is cut off or damaged (%v)", err)
}
