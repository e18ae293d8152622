package text

import "strings"

// tidy takes out of a file's line what is no text: the zeros that a truncation or a crash leaves
// before it, and the end-of-file mark. It also meets the lines that another program
// has appended in another encoding. It reports false if nothing is left of the line.
func (d *decoder) tidy(line string, last bool) (string, bool) {
	if d.Raw || line == "" {
		return line, true
	}
	line = strings.TrimLeft(line, "\x00")
	if last {
		line = strings.TrimRight(line, EndOfFile)
	}
	switch {
	case line == "":
		return "", false
	case d.utf16 && startsNarrow(line):
		d.warn("some lines are not in UTF-16 like the first, and were garbled; put them in a file of their own")
	case d.Encoding == nil && isUTF16(line):
		d.warn("some lines are in UTF-16, unlike others, and were decoded one by one; blank ones among them are lost")
		return string(UTF16LE.Decode([]byte(line))), true
	case d.Encoding == nil && strings.Count(line, "\x00") > 1:
		d.warn("some lines hold zero bytes, and may be in UTF-16; if so, put them in a file of their own")
	}
	return line, true
}

// isUTF16 recognises a line of mostly Latin letters that was cut at its LF byte. Without its
// leading zero, a big-endian one reads as a little-endian one.
func isUTF16(line string) bool {
	var zeros [2]int
	for i := range len(line) {
		if line[i] == 0 {
			zeros[i%2]++
		}
	}
	return len(line)%2 == 0 && zeros[0] == 0 && (4*zeros[1] >= len(line) || strings.HasPrefix(line, forms[UTF16LE].mark))
}

// startsNarrow recognises a line of ASCII that was decoded as UTF-16, two bytes to a character.
// Many Chinese characters are two such bytes as well, so a short run must also hold a space or a CR.
func startsNarrow(line string) bool {
	n, spaced := 0, false
	for _, r := range line {
		for _, b := range [2]rune{r & 0xff, r >> 8} {
			switch {
			case b == '\n':
				return n >= 12 || n >= 4 && spaced
			case b == ' ' || b == '\r':
				spaced = true
			case b != '\t' && (b < ' ' || b > '~'):
				return r == '\uFFFD' && n >= 4 // the odd byte at the end of the file
			}
			n++
		}
	}
	return false
}
