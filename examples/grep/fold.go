package grep

import (
	"encoding/binary"
	"unicode"
	"unicode/utf8"
	"unsafe"
)

// These work on eight bytes at once.
const eachByte, highBits = 0x0101010101010101, 0x8080808080808080

func firstEight(s string) uint64 { return binary.LittleEndian.Uint64([]byte(s[:8])) }

func isASCII(s string) bool {
	var seen uint64
	for ; len(s) >= 8; s = s[8:] {
		seen |= firstEight(s)
	}
	for i := range len(s) {
		seen |= uint64(s[i])
	}
	return seen&highBits == 0
}

// upperEight takes ASCII. Each sum sets the high bit of a byte that has reached a bound, and carries into no other.
func upperEight(bytes uint64) uint64 {
	fromA, pastZ := bytes+(0x80-'a')*eachByte, bytes+(0x80-'z'-1)*eachByte
	return bytes - (fromA&^pastZ&highBits)>>2
}

// A folder makes texts equal that (?i) takes for equal. Each letter becomes the least of its cases.
type folder struct {
	text  []byte
	least [1 << 14]rune // of the first runes, which are most of those with cases; zero until it is needed
}

// fold keeps bytes that are not UTF-8. Its result is valid until the next call.
func (f *folder) fold(s string) string {
	text := f.text[:0]
	for s != "" {
		if len(s) >= 8 && firstEight(s)&highBits == 0 {
			text, s = binary.LittleEndian.AppendUint64(text, upperEight(firstEight(s))), s[8:]
			continue
		}
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError {
			text = append(text, s[:size]...)
		} else {
			text = utf8.AppendRune(text, f.foldRune(r))
		}
		s = s[size:]
	}
	f.text = text
	return unsafe.String(unsafe.SliceData(text), len(text))
}

func (f *folder) foldRune(r rune) rune {
	if int(r) >= len(f.least) {
		return leastCase(r)
	}
	if f.least[r] == 0 {
		f.least[r] = leastCase(r)
	}
	return f.least[r]
}

func leastCase(r rune) rune {
	least := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		least = min(least, other)
	}
	return least
}
