package json

import (
	"math"
	"strings"
)

// Keys finds what the keys of objects stand for. The lines of a file mostly have the same keys
// in the same order, so it remembers which came after which, and expects that again.
type Keys[T any] struct {
	meaning func(name string) T
	start   Lead[T]             // its next is the first that is expected
	leads   map[string]*Lead[T] // by their text
}

// What Keys remembers is bounded, since a file may have any number of keys.
const (
	maxLeads     = 1024
	maxLeadBytes = 128
)

// NewKeys takes a function that says what a key stands for, and that must not keep the name.
func NewKeys[T any](meaning func(name string) T) *Keys[T] {
	return &Keys[T]{meaning: meaning, leads: map[string]*Lead[T]{}}
}

// A Lead is the text before a member's value, from the opening brace or from the
// end of the value before: `{"id":` or `, "name": `. It has been checked.
type Lead[T any] struct {
	prefix
	next *Lead[T] // what followed it the last time
	// Meaning is what its key stands for.
	Meaning T
}

// A prefix is a text that is quick to compare.
type prefix struct {
	text       string
	head, mask head // the text, and ones in place of its bytes
}

func newPrefix(text string) prefix {
	return prefix{text, headOf(text), head{math.MaxUint64, math.MaxUint64}.first(min(len(text), headBytes))}
}

func (p *prefix) starts(s string) bool {
	if len(s) < headBytes || len(p.text) > headBytes {
		return strings.HasPrefix(s, p.text)
	}
	return head{word(s) & p.mask.low, word(s[8:]) & p.mask.high} == p.head
}

// Next returns an object's next member, and where its value starts. At first last is nil, and i is at the opening
// brace; later i is the end of last's value. After the last member it returns nil, and the object's end.
func (k *Keys[T]) Next(sc *Scanner, s string, i int, last *Lead[T]) (*Lead[T], int) {
	if last == nil {
		last = &k.start
		sc.p.depth++
	}
	l := last.next
	if at(s, i) != '}' && (l == nil || !l.starts(s[i:])) {
		l, i = k.find(&sc.p, s, i, last)
	}
	switch {
	case at(s, i) == '}':
		sc.p.depth--
		return nil, i + 1
	case l == nil:
		return nil, failed
	}
	return l, skipSpace(s, i+len(l.text))
}

// find returns the lead at i, and i. If there is none it returns nil, and where the closing brace must be.
// A lead that starts with a brace follows only start, and no other lead does.
func (k *Keys[T]) find(p *parser, s string, i int, last *Lead[T]) (*Lead[T], int) {
	mark := skipSpace(s, i)
	if last != &k.start && at(s, mark) != ',' {
		return nil, mark
	}
	key := skipSpace(s, mark+1)
	if last == &k.start && at(s, key) == '}' {
		return nil, key
	}
	value := skipKey(s, key)
	if value == failed {
		return nil, failed
	}
	l := k.leads[s[i:value]]
	if l == nil {
		name, _ := p.text(s, key)
		l = &Lead[T]{prefix: newPrefix(s[i:value]), Meaning: k.meaning(name)}
		if len(k.leads) == maxLeads || len(l.text) > maxLeadBytes {
			return l, i
		}
		l.text = strings.Clone(l.text)
		k.leads[l.text] = l
	}
	last.next = l
	return l, i
}
