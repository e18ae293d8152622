package text

import (
	"bytes"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// A Form is an encoding that a byte-order mark can announce. Its methods work on the bytes as
// they are stored, so that a caller knows the offset of every line. Checkpoints store these numbers.
type Form uint8

// The forms. UTF8 also passes bytes that are not UTF-8, and Raw keeps a CR before the LF too.
const (
	UTF8 Form = iota
	UTF16LE
	UTF16BE
	UTF32LE
	UTF32BE
	Raw
)

var forms = [...]struct {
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

// Mark returns the form of text that starts with head, and the length of its byte-order mark, if it has one.
func Mark(head []byte) (f Form, markBytes int) {
	// UTF-32LE comes before UTF-16LE, whose mark it begins with.
	for _, f := range []Form{UTF8, UTF32LE, UTF32BE, UTF16LE, UTF16BE} {
		if mark := forms[f].mark; bytes.HasPrefix(head, []byte(mark)) {
			return f, len(mark)
		}
	}
	return UTF8, 0
}

// Unit returns the size of a code unit, in bytes.
func (f Form) Unit() int { return len(forms[f].newline) }

// Longest returns the most bytes that can precede the LF of a line which [Form.Cut] makes at most limit bytes of.
func (f Form) Longest(limit int) int { return (limit+len("\r\n"))*f.Unit() - 1 }

// Cut returns the first line of data, as UTF-8 and without its end, and how many
// bytes of data it took. That is 0 if data has no whole line. The line may lie in data.
func (f Form) Cut(data []byte) (line []byte, n int) {
	if f != UTF8 && f != Raw {
		return f.cutWide(data)
	}
	end := bytes.IndexByte(data, '\n')
	switch {
	case end < 0:
		return nil, 0
	case f == UTF8 && end > 0 && data[end-1] == '\r':
		return data[:end-1], end + 1
	}
	return data[:end], end + 1
}

func (f Form) cutWide(data []byte) (line []byte, n int) {
	newline := []byte(forms[f].newline)
	for end := 0; ; end++ {
		skipped := bytes.Index(data[end:], newline)
		if skipped < 0 {
			return nil, 0
		}
		end += skipped
		if end%len(newline) == 0 { // otherwise these are parts of two characters
			return bytes.TrimSuffix(f.Decode(data[:end]), []byte("\r")), end + len(newline)
		}
	}
}

// Decode returns text as UTF-8.
func (f Form) Decode(text []byte) []byte {
	wide := forms[f].wide
	if wide == nil {
		return text
	}
	decoded, _ := wide.NewDecoder().Bytes(text) // it replaces what is malformed, and does not fail
	return decoded
}
