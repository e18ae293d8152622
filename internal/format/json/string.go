package json

import (
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"
)

const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
)

// word returns the first eight bytes of s, the first of them lowest.
func word(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// skipPlain returns the first index from i that holds a quote, a backslash, a
// control character or a byte beyond ASCII, or else the length of s.
func skipPlain(s string, i int) int {
	for ; i+8 <= len(s); i += 8 {
		// A subtraction that goes below zero sets its byte's high bit. It borrows only from later bytes.
		w := word(s[i : i+8])
		stops := (w | (w - ' '*eachByte) | (w ^ '"'*eachByte - eachByte) | (w ^ '\\'*eachByte - eachByte)) & highBits
		if stops != 0 {
			return i + bits.TrailingZeros64(stops)/8
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i] < utf8.RuneSelf && s[i] != '"' && s[i] != '\\' {
		i++
	}
	return i
}

// scanString checks the string whose opening quote is at i.
func scanString(s string, i int) (end int, escaped bool) {
	for i++; ; {
		i = skipPlain(s, i)
		for at(s, i) >= utf8.RuneSelf {
			i++
		}
		switch c := at(s, i); {
		case c == '"':
			return i + 1, escaped
		case c < ' ':
			return failed, false
		case c == '\\':
			_, size := escapeAt(s[i:])
			if size == 0 {
				return failed, false
			}
			i, escaped = i+size, true
		}
	}
}

// The letters that may follow a backslash, but for u, and what each stands for.
const escapeLetters, escapedBytes = `"\/bfnrt`, "\"\\/\b\f\n\r\t"

// escapeAt decodes the escape that starts s, which may be half of a surrogate pair. The size is zero if there is none.
func escapeAt(s string) (r rune, size int) {
	if len(s) >= 6 && s[:2] == `\u` {
		code, err := strconv.ParseUint(s[2:6], 16, 16)
		if err != nil {
			return 0, 0
		}
		return rune(code), 6
	}
	letter := strings.IndexByte(escapeLetters, at(s, 1))
	if at(s, 0) != '\\' || letter < 0 {
		return 0, 0
	}
	return rune(escapedBytes[letter]), 2
}

// text returns the content of the string at i. It is valid only until the next call, and may be part of s.
func (p *parser) text(s string, i int) (content string, end int) {
	end = skipPlain(s, i+1)
	if at(s, end) == '"' {
		return s[i+1 : end], end + 1
	}
	end, escaped := scanString(s, i)
	if end == failed {
		return "", failed
	}
	content = s[i+1 : end-1]
	if !escaped && utf8.ValidString(content) {
		return content, end
	}
	p.unescaped = appendUnescaped(p.unescaped[:0], content)
	return unsafe.String(unsafe.SliceData(p.unescaped), len(p.unescaped)), end
}

// appendUnescaped takes a string that scanString has checked. A lone surrogate,
// and each byte that is not UTF-8, becomes U+FFFD.
func appendUnescaped(dst []byte, s string) []byte {
	for {
		plain := skipPlain(s, 0)
		dst, s = append(dst, s[:plain]...), s[plain:]
		if s == "" {
			return dst
		}
		r, size := utf8.DecodeRuneInString(s)
		if r == '\\' {
			r, size = escapeAt(s)
		}
		if utf16.IsSurrogate(r) {
			low, lowSize := escapeAt(s[size:])
			r = utf16.DecodeRune(r, low)
			if r != utf8.RuneError {
				size += lowSize
			}
		}
		dst, s = utf8.AppendRune(dst, r), s[size:]
	}
}

// recentStrings saves allocating again the short strings that repeat, such as keys and categories.
type recentStrings [1 << recentBits]string

const (
	recentBits     = 9
	maxRecentBytes = 32
)

// clone returns a copy of s. Each has memory of its own, so to keep one is to keep nothing more.
func (r *recentStrings) clone(s string) string {
	n := len(s)
	if n == 0 || n > maxRecentBytes {
		return strings.Clone(s)
	}
	sample := uint32(n) | uint32(s[0])<<8 | uint32(s[n/2])<<16 | uint32(s[n-1])<<24
	slot := &r[sample*0x9e3779b1>>(32-recentBits)]
	if *slot != s {
		*slot = strings.Clone(s)
	}
	return *slot
}
