// Package lines cuts text into the lines that become records. It works on the
// bytes as they are stored, so that a caller knows the offset of every line.
package lines

import (
	"bytes"
	"fmt"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Encoding says how lines are written. Checkpoints store these numbers.
type Encoding uint8

// The encodings. UTF8 also passes bytes that are not UTF-8, and Raw keeps a CR before the LF too.
const (
	UTF8 Encoding = iota
	UTF16LE
	UTF16BE
	UTF32LE
	UTF32BE
	Raw
)

var encodings = [...]struct {
	mark, newline string
	wide          encoding.Encoding
}{
	UTF8:    {"\xef\xbb\xbf", "\n", nil},
	UTF16LE: {"\xff\xfe", "\n\x00", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	UTF16BE: {"\xfe\xff", "\x00\n", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	UTF32LE: {"\xff\xfe\x00\x00", "\n\x00\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	UTF32BE: {"\x00\x00\xfe\xff", "\x00\x00\x00\n", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	Raw:     {"", "\n", nil},
}

// CanSniff reports whether head is enough for [Sniff]. No mark or signature holds
// an LF, so a short first line is never held up.
func CanSniff(head []byte) bool {
	return len(head) >= sniffBytes || bytes.IndexByte(head, '\n') >= 0
}

// Sniff returns the encoding of text that starts with head, and the length of its
// byte-order mark. It refuses compressed data, because what is appended by mistake
// cannot be taken out again. The error reads on from the input's name.
func Sniff(head []byte) (e Encoding, markBytes int, err error) {
	if format := compression(head); format != "" {
		return 0, 0, fmt.Errorf("is compressed (%s); decompress it first", format)
	}
	// UTF-32LE comes before UTF-16LE, whose mark it begins with.
	for _, e := range []Encoding{UTF8, UTF32LE, UTF32BE, UTF16LE, UTF16BE} {
		if mark := encodings[e].mark; bytes.HasPrefix(head, []byte(mark)) {
			return e, len(mark), nil
		}
	}
	return UTF8, 0, nil
}

// Unit returns the size of a code unit, in bytes.
func (e Encoding) Unit() int { return len(encodings[e].newline) }

// Longest returns the most bytes that can precede the LF of a line which [Encoding.Cut] makes at most limit bytes of.
func (e Encoding) Longest(limit int) int { return (limit+len("\r\n"))*e.Unit() - 1 }

// Cut returns the first line of data, as UTF-8 and without its end, and how many
// bytes of data it took. That is 0 if data has no whole line. The line may lie in data.
func (e Encoding) Cut(data []byte) (line []byte, n int) {
	if e != UTF8 && e != Raw {
		return e.cutWide(data)
	}
	end := bytes.IndexByte(data, '\n')
	switch {
	case end < 0:
		return nil, 0
	case e == UTF8 && end > 0 && data[end-1] == '\r':
		return data[:end-1], end + 1
	}
	return data[:end], end + 1
}

func (e Encoding) cutWide(data []byte) (line []byte, n int) {
	newline := []byte(encodings[e].newline)
	for end := 0; ; end++ {
		skipped := bytes.Index(data[end:], newline)
		if skipped < 0 {
			return nil, 0
		}
		end += skipped
		if end%len(newline) == 0 { // otherwise these are parts of two characters
			return bytes.TrimSuffix(e.Decode(data[:end]), []byte("\r")), end + len(newline)
		}
	}
}

// Decode returns text as UTF-8.
func (e Encoding) Decode(text []byte) []byte {
	wide := encodings[e].wide
	if wide == nil {
		return text
	}
	decoded, _ := wide.NewDecoder().Bytes(text) // it replaces what is malformed, and does not fail
	return decoded
}
