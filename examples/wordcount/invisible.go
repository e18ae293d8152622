package wordcount

import (
	"encoding/binary"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/rangetable"
)

const (
	escape         = '\x1b'
	softHyphen     = '\u00ad'
	zeroWidthSpace = '\u200b'
)

// ignorable is one table, so that a character takes one search.
var ignorable = rangetable.Merge(unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)

// visible returns a line as a reader sees it: without the escape sequences of a
// terminal, and without the characters that show nothing. Most lines have neither.
func visible(line string) string {
	if strings.IndexByte(line, escape) >= 0 {
		line = withoutEscapes(line)
	}
	if isASCII(line) {
		return line
	}
	return strings.Map(func(r rune) rune {
		if r >= softHyphen && isInvisible(r) {
			return -1
		}
		return r
	}, line)
}

func isASCII(s string) bool {
	var seen uint64
	for ; len(s) >= 8; s = s[8:] {
		seen |= binary.LittleEndian.Uint64([]byte(s[:8]))
	}
	for i := range len(s) {
		seen |= uint64(s[i])
	}
	return seen&0x8080808080808080 == 0
}

// isInvisible reports whether a character shows nothing and parts no words, as a soft hyphen,
// a joiner, a mark of direction or a variation selector does. A zero-width space parts them.
func isInvisible(r rune) bool {
	return unicode.Is(ignorable, r) && r != zeroWidthSpace && !unicode.Is(unicode.Prepended_Concatenation_Mark, r)
}

// withoutEscapes puts a space for a sequence that may move the cursor. One that
// colours leaves nothing, since grep colours a part of a word.
func withoutEscapes(line string) string {
	var plain strings.Builder
	for {
		text, rest, found := strings.Cut(line, string(escape))
		plain.WriteString(text)
		if !found {
			return plain.String()
		}
		n := sequenceLength(rest)
		colours := n > 1 && rest[0] == '[' && (rest[n-1] == 'm' || rest[n-1] == 'K')
		if !colours {
			plain.WriteByte(' ')
		}
		line = rest[n:]
	}
}

// sequenceLength returns how many of the bytes after an escape belong to it.
func sequenceLength(s string) int {
	switch {
	case strings.HasPrefix(s, "["): // parameters, and a final byte
		return 1 + throughFinal(s[1:], '?')
	case strings.HasPrefix(s, "]"): // a title or a link's address, which ends at BEL or at another sequence
		return max(strings.IndexAny(s, "\a\x1b"), 1)
	}
	return throughFinal(s, '/')
}

// throughFinal counts the bytes from a space up to last, and the printable one after them.
func throughFinal(s string, last byte) (n int) {
	for n < len(s) && ' ' <= s[n] && s[n] <= last {
		n++
	}
	if n < len(s) && last < s[n] && s[n] <= '~' {
		n++
	}
	return n
}
