// Package text reads the lines of a stretch of a file, whatever the file's
// compression, character encoding and line ends.
//
// A line belongs to the stretch that holds its first byte. A file that cannot
// be entered in the middle belongs wholly to the stretch at offset zero.
package text

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/filekind"
	"github.com/gfskit/gfskit/mapreduce/internal/content"
)

const utf8BOM = "\uFEFF"

// Options say how to interpret a file's bytes.
type Options struct {
	// Raw lines end only at "\n", and are not decoded unless Encoding is set.
	Raw bool
	// Encoding is nil to detect it.
	Encoding encoding.Encoding
	// Found says that the user named a directory or a pattern, and not this file.
	Found bool
	// Warn is told when the encoding is a guess.
	Warn func(message string)
}

// A LineFunc receives a line without its end, and may keep it. The offset of a
// file that was decompressed or transcoded counts the resulting bytes.
type LineFunc func(line string, offset int64) error

// ReadLines passes to yield the lines that start in the length bytes from offset.
func ReadLines(c *content.Content, offset, length int64, opts Options, yield LineFunc) error {
	enc, err := opts.encodingOf(c.Head)
	switch {
	case err == nil && c.Stream == nil && splittable(enc):
		return scanStretch(c.File, offset, length, opts.Raw, opts.decoded(enc, yield))
	case offset > 0:
		return nil
	case err != nil:
		return err
	case c.Stream != nil:
		return opts.scanStream(c.Stream, enc, yield)
	}
	whole := c.File.Section(0, c.File.Size())
	defer whole.Close()
	return opts.scanStream(whole, enc, yield)
}

// RecordsAsLines returns a LineFunc that takes whole records, and passes each to
// yield as one line. Line ends inside a record stay, so that it keeps its identity.
func RecordsAsLines(opts Options, yield LineFunc) LineFunc {
	trimmed := yield
	if !opts.Raw {
		trimmed = func(line string, offset int64) error {
			return yield(strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"), offset)
		}
	}
	if splittable(opts.Encoding) {
		return opts.decoded(opts.Encoding, trimmed)
	}
	return transcoded(opts.Encoding, opts.decoded(unicode.UTF8, trimmed))
}

func (o Options) encodingOf(head []byte) (encoding.Encoding, error) {
	if content.Compressed(head) {
		return nil, &NotTextError{"compressed twice"}
	}
	if kind := filekind.Of(head); kind != "" {
		return nil, &NotTextError{kind}
	}
	if o.Raw && o.Encoding == nil {
		return nil, nil
	}
	enc, err := sniffEncoding(head, o.Encoding)
	switch {
	case enc == nil || enc == unicode.UTF8 || !plainlyUTF8(head):
	case o.Found:
		o.Warn("it was read as the UTF-8 that it starts with; to apply --encoding regardless, name the file itself")
		return nil, nil
	default:
		o.Warn("it looks like UTF-8, which --encoding garbles; name its directory, where such files are left as they are")
	}
	return enc, err
}

// splittable reports whether line ends can be found without decoding.
func splittable(enc encoding.Encoding) bool {
	if table, ok := enc.(*charmap.Charmap); ok {
		return table.DecodeByte('\n') == '\n' && table.DecodeByte('\r') == '\r'
	}
	return enc == nil || enc == unicode.UTF8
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
		return transcoded(table, yield)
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

func transcoded(enc encoding.Encoding, yield LineFunc) LineFunc {
	decoder := enc.NewDecoder()
	return func(line string, offset int64) error {
		line, err := decoder.String(line)
		if err != nil {
			return fmt.Errorf("decode the line at byte %d: %w", offset, err)
		}
		return yield(line, offset)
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
