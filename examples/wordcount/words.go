package wordcount

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"
)

// cutRawWord returns the first run of bytes between ASCII whitespace, or "", and what follows it.
func cutRawWord(s string) (word, rest string) {
	start := 0
	for start < len(s) && isSpace[s[start]] {
		start++
	}
	end := start
	if start+8 <= len(s) {
		end += leadingAboveSpace(binary.LittleEndian.Uint64([]byte(s[start : start+8])))
	}
	for end < len(s) && !isSpace[s[end]] {
		end++
	}
	return s[start:end], s[end:]
}

// leadingAboveSpace counts how many of eight bytes come before the first space or
// control character. Unlike a loop, it has no exit for the processor to mispredict.
func leadingAboveSpace(eight uint64) int {
	const each = 0x0101010101010101
	return bits.TrailingZeros64((eight-each*(' '+1))&^eight&(each*0x80)) / 8
}

var isSpace = [256]bool{' ': true, '\t': true, '\n': true, '\v': true, '\f': true, '\r': true}

// cutWord returns the first word in its canonical form, or "", and what follows it.
func cutWord(s string) (word, rest string) {
	start := strings.IndexFunc(s, inWord)
	if start < 0 {
		return "", ""
	}
	end, ascii := start, true
	for end < len(s) && isAlphanumeric(rune(s[end])) { // most words need no decoding
		end++
	}
	for end < len(s) {
		r, size := utf8.DecodeRuneInString(s[end:])
		if !inWord(r) {
			next, _ := utf8.DecodeRuneInString(s[end+size:])
			if r != '\'' && r != '’' || !inWord(next) {
				break
			}
		}
		end, ascii = end+size, ascii && r < utf8.RuneSelf
	}
	if ascii {
		return strings.ToLower(s[start:end]), s[end:]
	}
	return canonical(s[start:end]), s[end:]
}

func inWord(r rune) bool {
	if r < utf8.RuneSelf {
		return isAlphanumeric(r)
	}
	return unicode.IsLetter(r) || unicode.IsMark(r) || unicode.IsDigit(r)
}

func isAlphanumeric(r rune) bool { return 'a' <= r|' ' && r|' ' <= 'z' || '0' <= r && r <= '9' }

func canonical(word string) string {
	word = strings.ReplaceAll(word, "’", "'")
	// The lower case of a sigma depends on its place, which strings.ToLower ignores.
	if strings.ContainsRune(word, 'Σ') {
		word = cases.Lower(language.Und).String(word)
	}
	return norm.NFC.String(strings.ToLower(norm.NFC.String(word)))
}
