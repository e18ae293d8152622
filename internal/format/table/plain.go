package table

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// cutPlain appends the cells that end before the line's first quote, and returns the rest. If
// there is no quote, that is the last cell. Nearly all of nearly every file goes through here.
func (d *Dialect) cutPlain(cells []string, line string) (_ []string, rest string, quoted bool) {
	plain := line
	if quote := strings.IndexByte(line, '"'); quote >= 0 && d.Quotes != NoQuotes {
		plain, quoted = line[:quote], true
	}
	start := 0
	if len(d.Separator) != 1 || d.Padded {
		for cell, _, more := d.cutBare(plain); more; cell, _, more = d.cutBare(plain[start:]) {
			cells, start = append(cells, d.unpad(cell)), start+len(cell)+len(d.Separator)
		}
		return cells, d.unpad(line[start:]), quoted
	}
	for base := 0; base < len(plain); base += 64 {
		for found := places(plain[base:min(base+64, len(plain))], d.Separator[0]); found != 0; found &= found - 1 {
			end := base + bits.TrailingZeros64(found)
			cells, start = append(cells, plain[start:end]), end+1
		}
	}
	return cells, line[start:], quoted
}

// places has a bit for each byte of s, of up to 64, that equals c. Unlike a search for
// each separator, it has no branch that depends on the cells' lengths.
func places(s string, c byte) (found uint64) {
	if len(s) < 8 {
		for i := range len(s) {
			if s[i] == c {
				found |= 1 << i
			}
		}
		return found
	}
	const ones, low7 = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	pattern := ones * uint64(c)
	for i := 0; i < len(s); i += 8 {
		at := min(i, len(s)-8) // the last word may overlap the one before
		differs := binary.LittleEndian.Uint64([]byte(s[at:at+8])) ^ pattern
		equal := ^((differs&low7 + low7) | differs | low7) // the top bit of each byte that is zero
		found |= (equal >> 7 * 0x0102040810204080 >> 56) << (at & 63)
	}
	return found
}
