// Package text reads the lines of a stretch of a file, whatever the file's
// compression, character encoding and line ends.
//
// A line belongs to the stretch that holds its first byte. A file that cannot
// be entered in the middle belongs wholly to the stretch at offset zero.
package text

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gfskit/gfskit/internal/fault"
)

const utf8BOM = "\uFEFF"

// A File can be read in sections.
type File interface {
	Size() int64
	// Section reads bytes that lie within the file.
	Section(offset, length int64) io.ReadCloser
}

// Options say how to interpret a file's bytes.
type Options struct {
	// Raw lines end only at "\n", and are not decoded unless Encoding is set.
	Raw bool
	// Encoding is nil to detect it.
	Encoding encoding.Encoding
	// Warn is told when the encoding is a guess.
	Warn func(message string)
}

// A LineFunc receives a line without its end, and may keep it. The offset of a
// file that was decompressed or transcoded counts the resulting bytes.
type LineFunc func(line string, offset int64) error

// ReadLines passes to yield the lines that start in the length bytes from offset.
func ReadLines(file File, offset, length int64, opts Options, yield LineFunc) error {
	section := file.Section(0, min(file.Size(), sniffSize))
	head, err := io.ReadAll(section)
	section.Close()
	if err != nil {
		return err
	}
	decompress := sniffCompression(head)
	var enc encoding.Encoding
	if decompress == nil {
		enc, err = opts.encodingOf(head)
	}
	switch {
	case err == nil && decompress == nil && splittable(enc):
		return scanStretch(file, offset, length, opts.Raw, opts.decoded(enc, yield))
	case offset > 0:
		return nil
	case err != nil:
		return err
	}
	whole := file.Section(0, file.Size())
	defer whole.Close()
	if decompress == nil {
		return opts.scanStream(whole, enc, yield)
	}
	return opts.scanCompressed(whole, decompress, yield)
}

func (o Options) encodingOf(head []byte) (encoding.Encoding, error) {
	if err := checkSignature(head); err != nil || o.Raw && o.Encoding == nil {
		return nil, err
	}
	return sniffEncoding(head, o.Encoding)
}

// splittable reports whether line ends can be found without decoding.
func splittable(enc encoding.Encoding) bool {
	if table, ok := enc.(*charmap.Charmap); ok {
		return table.DecodeByte('\n') == '\n' && table.DecodeByte('\r') == '\r'
	}
	return enc == nil || enc == unicode.UTF8
}

func (o Options) scanCompressed(r io.Reader, decompress decompressor, yield LineFunc) error {
	plain, err := decompress(r)
	if err != nil {
		return decompressionError(err)
	}
	defer plain.Close()
	buffered := bufio.NewReaderSize(decompressed{plain}, sniffSize)
	head, err := buffered.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if sniffCompression(head) != nil {
		return &NotTextError{"compressed twice"}
	}
	enc, err := o.encodingOf(head)
	if err != nil {
		return err
	}
	return o.scanStream(buffered, enc, yield)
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

func (o Options) scanStream(r io.Reader, enc encoding.Encoding, yield LineFunc) error {
	if !splittable(enc) {
		r, enc = enc.NewDecoder().Reader(r), unicode.UTF8
	}
	return newScanner(r, o.Raw).scanAll(o.decoded(enc, yield))
}

// decoded returns a LineFunc that passes UTF-8 to yield, given a splittable encoding.
func (o Options) decoded(enc encoding.Encoding, yield LineFunc) LineFunc {
	if table, ok := enc.(*charmap.Charmap); ok {
		decoder := table.NewDecoder()
		return func(line string, offset int64) error {
			line, err := decoder.String(line)
			if err != nil {
				return fmt.Errorf("decode the line at byte %d: %w", offset, err)
			}
			return yield(line, offset)
		}
	}
	if o.Raw && enc == nil {
		return yield
	}
	warned := false
	return func(line string, offset int64) error {
		// On any line, since files with marks get concatenated.
		line = strings.TrimPrefix(line, utf8BOM)
		if utf8.ValidString(line) {
			return yield(line, offset)
		}
		if enc != nil {
			return fault.Errorf(fault.Invalid, "the line at byte %d is not UTF-8: check --encoding", offset)
		}
		if !warned {
			warned = true
			o.Warn("bytes that are not UTF-8 were read as Windows-1252; if that is wrong, set --encoding")
		}
		return yield(repair(line), offset)
	}
}

// repair keeps what is UTF-8 and reads each other byte as Windows-1252.
func repair(line string) string {
	repaired := make([]byte, 0, len(line)+len(line)/4)
	for len(line) > 0 {
		r, size := utf8.DecodeRuneInString(line)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(line[0])
		}
		repaired, line = utf8.AppendRune(repaired, r), line[size:]
	}
	return string(repaired)
}
