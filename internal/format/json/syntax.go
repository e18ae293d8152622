package json

import "strings"

const (
	// failed stands for an index where the text is malformed, or parser.err says what else is wrong.
	failed = -1
	// maxDepth is how deeply encoding/json lets arrays and objects nest.
	maxDepth = 10_000
)

// A parser is what lasts from one value of a line to the next. Its methods take
// the line and the index at which something starts, and return the index after it.
type parser struct {
	useNumber bool
	keepTexts bool // text appends to unescaped, and so spares what it has returned before

	err       error
	depth     int
	rounded   bool
	nonFinite []int // where skip has met NaN or Infinity, since the last call of raw or reset

	unescaped []byte // scratch
	recent    recentStrings
	day       day
}

func (p *parser) reset() {
	p.err, p.depth, p.rounded, p.nonFinite = nil, 0, false, p.nonFinite[:0]
}

func (p *parser) fail(err error) int {
	p.err = err
	return failed
}

// at returns the byte at an index. Outside the line it is zero, which no JSON has.
func at(s string, i int) byte {
	if uint(i) < uint(len(s)) {
		return s[i]
	}
	return 0
}

func skipSpace(s string, i int) int {
	for c := at(s, i); c <= ' ' && (c == ' ' || c == '\t' || c == '\n' || c == '\r'); c = at(s, i) {
		i++
	}
	return i
}

func skipWord(s string, i int, word string) int {
	if !strings.HasPrefix(s[i:], word) {
		return failed
	}
	return i + len(word)
}

// skip checks a value, and stores nothing.
func (p *parser) skip(s string, i int) int {
	switch at(s, i) {
	case '"':
		end, _ := scanString(s, i)
		return end
	case '{':
		return p.members(s, i, func(_, value int) int { return p.skip(s, value) })
	case '[':
		return p.elements(s, i, func(value int) int { return p.skip(s, value) })
	case 't':
		return skipWord(s, i, "true")
	case 'f':
		return skipWord(s, i, "false")
	case 'n':
		return skipWord(s, i, "null")
	}
	end := scanNumber(s, i)
	if end != failed {
		return end
	}
	word := nonFiniteAt(s, i)
	if word == "" {
		return failed
	}
	p.nonFinite = append(p.nonFinite, i)
	return i + len(word)
}

// raw checks a value and returns its text, which is empty if it is malformed.
func (p *parser) raw(s string, i int) string {
	p.nonFinite = p.nonFinite[:0]
	return s[i:max(p.skip(s, i), i)]
}

// elements calls read for each element of the array at i.
func (p *parser) elements(s string, i int, read func(value int) int) int {
	return p.list(s, i, ']', read)
}

// members calls read for each member of the object at i.
func (p *parser) members(s string, i int, read func(key, value int) int) int {
	return p.list(s, i, '}', func(key int) int {
		value := skipKey(s, key)
		if value == failed {
			return failed
		}
		return read(key, value)
	})
}

// skipKey returns where the value of the key at i starts.
func skipKey(s string, i int) int {
	if at(s, i) != '"' {
		return failed
	}
	i, _ = scanString(s, i)
	i = skipSpace(s, i)
	if at(s, i) != ':' {
		return failed
	}
	return skipSpace(s, i+1)
}

// list calls read for each item between the bracket at i and the closing one.
func (p *parser) list(s string, i int, closing byte, read func(item int) int) int {
	p.depth++
	if p.depth > maxDepth {
		return failed
	}
	i = skipSpace(s, i+1)
	for more := at(s, i) != closing; more; {
		i = skipSpace(s, read(i))
		more = at(s, i) == ','
		if more {
			i = skipSpace(s, i+1)
		}
	}
	if at(s, i) != closing {
		return failed
	}
	p.depth--
	return i + 1
}
