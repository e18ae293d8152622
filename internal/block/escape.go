package block

import "bytes"

// Each marker in a payload is overwritten with a number of the same length: the
// place of the next one, counted from 1, or 0 after the last. The header has
// the place of the first. So escaping never makes a block longer.

// escape removes the markers from p and returns the place of the first.
func escape(p []byte) (first int) {
	var previous []byte
	for at := 0; ; at += len(marker) {
		i := bytes.Index(p[at:], marker)
		if i < 0 {
			return first
		}
		if at += i; previous == nil {
			first = at + 1
		} else {
			appendNumber(previous[:0], uint64(at+1), short)
		}
		previous = appendNumber(p[at:at], 0, short)
	}
}

// unescape puts the markers back. Places must rise, so it ends.
func unescape(p []byte, place int) bool {
	for least := 1; place != 0; {
		if place < least || place-1+short > len(p) {
			return false
		}
		slot := p[place-1:][:short]
		least, place = place+short, int(number(slot))
		copy(slot, marker)
	}
	return true
}
