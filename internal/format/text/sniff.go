package text

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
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

// Splittable reports whether an encoding's line ends can be found without decoding.
func Splittable(enc encoding.Encoding) bool {
	if table, ok := enc.(*charmap.Charmap); ok {
		return table.DecodeByte('\n') == '\n' && table.DecodeByte('\r') == '\r'
	}
	return enc == nil || enc == unicode.UTF8
}

// Garbles reports whether an encoding would garble a file, since that plainly is UTF-8: its first
// lines have characters beyond ASCII, all well formed. In other encodings that is rare.
func Garbles(enc encoding.Encoding, head []byte) bool {
	if end := bytes.LastIndexByte(head, '\n'); end >= 0 {
		head = head[:end]
	}
	return enc != nil && enc != unicode.UTF8 && utf8.Valid(head) && utf8.RuneCount(head) < len(head) && bytes.IndexByte(head, 0) < 0
}

// Sniff returns the encoding of a file that starts with head, which is nil for what is presumably
// UTF-8, and whether it is text at all. A byte-order mark overrules the declared encoding, which may be nil.
func Sniff(head []byte, declared encoding.Encoding) (enc encoding.Encoding, isText bool) {
	form, markBytes := Mark(head)
	switch {
	case markBytes > 0 && (form != UTF8 || declared != unicode.UTF8):
		return forms[form].wide, true
	case declared != nil:
		return declared, true
	}
	return guess(head)
}

var (
	// A hole is what a crash or a truncation leaves in a log.
	hole = regexp.MustCompile(`\n\x00{4,}|[ -~]{4}\x00{64,}`)
	// narrowLine is the end of a line that is not in UTF-16.
	narrowLine = regexp.MustCompile(`(?:\A[ -~\t\r]{2,}|[ -~\t\r]{6})\n`)
)

func guess(head []byte) (enc encoding.Encoding, isText bool) {
	if bytes.IndexByte(head, 0) >= 0 {
		head = hole.ReplaceAll(head, []byte("\n"))
	}
	var zeros [2]int // at even and at odd offsets
	controls := 0    // but for bytes 1 to 3, which separate the cells of Hive's tables
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		} else if b > 3 && b < '\a' || b > '\r' && b < '\x1a' {
			controls++
		}
	}
	stray := 1 + len(head)/50
	switch {
	case controls+zeros[0]+zeros[1] <= stray:
		return nil, true
	case controls <= stray && narrowLine.Match(head) && bytes.Count(head, []byte{0, 0}) <= stray:
		return nil, true // only some lines are in UTF-16
	// In UTF-16 every space, line end and Latin letter has a zero in the same half.
	case zeros[1] > len(head)/32 && zeros[1] > 8*zeros[0]:
		return forms[UTF16LE].wide, true
	case zeros[0] > len(head)/32 && zeros[0] > 8*zeros[1]:
		return forms[UTF16BE].wide, true
	}
	return nil, false
}
