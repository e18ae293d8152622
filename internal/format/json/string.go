package json

import (
	"encoding/binary"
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
func word(s string) uint64 { return binary.LittleEndian.Uint64([]byte(s[:8])) }

// plainBytes counts a word's bytes before its first quote, backslash, control character or byte beyond ASCII.
func plainBytes(w uint64) int {
	// A subtraction that goes below zero sets its byte's high bit. It borrows only from later bytes.
	stops := w | (w - ' '*eachByte) | (w ^ '"'*eachByte - eachByte) | (w ^ '\\'*eachByte - eachByte)
	return bits.TrailingZeros64(stops&highBits) / 8
}

// skipPlain returns the first index from i whose byte is not plain, or else the length of s.
func skipPlain(s string, i int) int {
	for ; i+8 <= len(s); i += 8 {
		if n := plainBytes(word(s[i:])); n < 8 {
			return i + n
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
	if !p.keepTexts {
		p.unescaped = p.unescaped[:0]
	}
	start := len(p.unescaped)
	p.unescaped = appendUnescaped(p.unescaped, content)
	return p.scratchFrom(start), end
}

func (p *parser) scratchFrom(start int) string {
	return unsafe.String(unsafe.SliceData(p.unescaped[start:]), len(p.unescaped)-start)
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

// A head is the first headBytes of a text as two words, with zeros past its end.
// Heads are compared with no branch on the texts' lengths, which a processor would mispredict.
type head struct{ low, high uint64 }

const headBytes = 16

func headOf(s string) head {
	if len(s) >= headBytes {
		return head{word(s), word(s[8:])}
	}
	var padded [headBytes]byte
	copy(padded[:], s)
	return head{binary.LittleEndian.Uint64(padded[:]), binary.LittleEndian.Uint64(padded[8:])}
}

// first keeps n bytes, of at most headBytes.
func (h head) first(n int) head {
	low := min(uint(n), 8)
	return head{h.low & (1<<(8*low) - 1), h.high & (1<<(8*(uint(n)-low)) - 1)}
}

// recentStrings saves allocating again the short strings that repeat, such as keys and categories.
type recentStrings [1 << recentBits]struct {
	head
	text string
}

const recentBits = 9

// ownText is like text, but the content has memory of its own, so to keep it is to keep nothing more.
func (p *parser) ownText(s string, i int) (content string, end int) {
	h := headOf(s[i+1:])
	n := plainBytes(h.low)
	n += n / 8 * plainBytes(h.high)
	if at(s, i+1+n) != '"' {
		content, end = p.text(s, i)
		return strings.Clone(content), end
	}
	h = h.first(n)
	recent := &p.recent[(h.low+31*h.high)*0x9e3779b97f4a7c15>>(64-recentBits)]
	if recent.head != h {
		recent.head, recent.text = h, strings.Clone(s[i+1:i+1+n])
	}
	return recent.text, i + n + 2
}
