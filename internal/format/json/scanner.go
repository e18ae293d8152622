package json

import "strings"

// Failed is the index that a [Scanner] returns where the text is malformed.
const Failed = failed

// A Scanner reads the parts of a line, for a caller that has no Go type for it. It accepts what a [Decoder]
// does. Its methods take the line and the index at which something starts, and return the index after it.
type Scanner struct{ p parser }

// Start begins a line, and returns it without its padding.
func (sc *Scanner) Start(line string) string {
	sc.p.reset()
	sc.p.keepTexts, sc.p.unescaped = true, sc.p.unescaped[:0]
	if len(line) >= 2 && line[0] == '{' && line[len(line)-1] == '}' {
		return line
	}
	return strings.Trim(line, padding)
}

// Check says why a line that Start has returned, and that is not empty, is no JSON value. It is nil if the line is one.
func (sc *Scanner) Check(line string) error {
	err := sc.p.cause(line)
	if err != nil {
		return explain(line, err)
	}
	return nil
}

// Skip checks a value of any kind.
func (sc *Scanner) Skip(s string, i int) int { return sc.p.skip(s, i) }

// Text returns the content of the string at i, which is valid until Start and may be part of s.
func (sc *Scanner) Text(s string, i int) (content string, end int) { return sc.p.text(s, i) }

// Elements calls read for each element of the array at i.
func (sc *Scanner) Elements(s string, i int, read func(value int) int) int {
	return sc.p.elements(s, i, read)
}

// Members calls read for each member of the object at i.
func (sc *Scanner) Members(s string, i int, read func(key, value int) int) int {
	return sc.p.members(s, i, read)
}

// Compact returns a value that has been checked without the spaces between its parts. It is valid until Start.
func (sc *Scanner) Compact(value string) string {
	if !strings.ContainsAny(value, " \t\r\n") {
		return value
	}
	start := len(sc.p.unescaped)
	for i := 0; i < len(value); {
		end := i + 1
		if value[i] == '"' {
			end, _ = scanString(value, i)
		}
		sc.p.unescaped = append(sc.p.unescaped, value[i:end]...)
		i = skipSpace(value, end)
	}
	return sc.p.scratchFrom(start)
}
