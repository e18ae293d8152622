package text

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// LookupEncoding finds a character encoding by its WHATWG or IANA name.
func LookupEncoding(name string) (encoding.Encoding, error) {
	// WHATWG maps encodings that browsers refuse to one that discards its input.
	if e, err := htmlindex.Get(name); err == nil && e != encoding.Replacement {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("unknown encoding %q: try a name such as utf-8, utf-16le, windows-1252 or shift_jis", name)
}

// A NotTextError says what a file is instead of text.
type NotTextError struct{ Kind string }

func (e *NotTextError) Error() string { return "it is " + e.Kind + ", not text" }

// UTF-32LE comes before UTF-16LE, whose mark it begins with.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// plainlyUTF8 reports whether whole lines have characters beyond ASCII, all well formed. In other encodings that is rare.
func plainlyUTF8(head []byte) bool {
	if end := bytes.LastIndexByte(head, '\n'); end >= 0 {
		head = head[:end]
	}
	return utf8.Valid(head) && utf8.RuneCount(head) < len(head) && bytes.IndexByte(head, 0) < 0
}

// sniffEncoding lets a byte-order mark overrule the declared encoding, which
// may be nil. It returns nil for what is presumably UTF-8.
func sniffEncoding(head []byte, declared encoding.Encoding) (encoding.Encoding, error) {
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(bom.mark)) {
			return bom.encoding, nil
		}
	}
	if bytes.HasPrefix(head, []byte(utf8BOM)) && declared != unicode.UTF8 {
		return nil, nil
	}
	if declared != nil {
		return declared, nil
	}
	// In UTF-16 every space, line end and Latin letter has a zero in the same half.
	var zeros [2]int
	controls := 0
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
		if b < '\a' || b > '\r' && b < '\x1a' {
			controls++
		}
	}
	switch {
	case controls <= 1+len(head)/50:
		return nil, nil // a stray control character does not make text binary
	case zeros[1] > len(head)/32 && zeros[1] > 8*zeros[0]:
		return utf16LE, nil
	case zeros[0] > len(head)/32 && zeros[0] > 8*zeros[1]:
		return utf16BE, nil
	}
	return nil, &NotTextError{"binary data (or needs --encoding)"}
}
