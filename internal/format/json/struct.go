package json

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"unsafe"
)

// An object is the plan for a struct. The lines of a file mostly have the same keys
// in the same order, so it remembers which came after which, and expects that again.
type object struct {
	fields []slot
	start  lead             // its next is the first that is expected
	leads  map[string]*lead // by their text
}

// What an object remembers is bounded, since a file may have any number of keys.
const (
	maxLeads     = 1024
	maxLeadBytes = 128
)

// A slot is where the value of a key goes.
type slot struct {
	target     *target
	offset     uintptr
	name, path string // those of the field
}

// A lead is the text before a member's value, from the opening brace or from the
// end of the value before: `{"id":` or `, "name": `. It has been checked.
type lead struct {
	text       string
	head, mask head  // the text, and ones in place of its bytes
	next       *lead // what followed it the last time
	slot
}

func newLead(text string, to slot) *lead {
	mask := head{math.MaxUint64, math.MaxUint64}.first(min(len(text), headBytes))
	return &lead{text: text, head: headOf(text), mask: mask, slot: to}
}

func (l *lead) starts(s string) bool {
	if len(s) < headBytes || len(l.text) > headBytes {
		return strings.HasPrefix(s, l.text)
	}
	return head{word(s) & l.mask.low, word(s[8:]) & l.mask.high} == l.head
}

var unknownKey = slot{target: &target{read: func(p *parser, s string, i int, _ *target, _ unsafe.Pointer) int {
	return p.skip(s, i)
}}}

func readStruct(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) != '{' {
		return p.other(s, i, t, to)
	}
	p.depth++
	if p.depth > maxDepth {
		return failed
	}
	// A lead that starts with a brace follows only start, and no other lead does.
	for last := &t.object.start; at(s, i) != '}'; {
		l := last.next
		if l == nil || !l.starts(s[i:]) {
			l, i = t.object.find(p, s, i, last)
			if l == nil {
				break
			}
		}
		i = l.target.read(p, s, skipSpace(s, i+len(l.text)), l.target, unsafe.Add(to, l.offset))
		if i == failed {
			return p.failIn(l.path)
		}
		last = l
	}
	if at(s, i) != '}' {
		return failed
	}
	p.depth--
	return i + 1
}

// find returns the lead at i, and i. If there is none it returns nil, and where the closing brace must be.
func (o *object) find(p *parser, s string, i int, last *lead) (*lead, int) {
	mark := skipSpace(s, i)
	if last != &o.start && at(s, mark) != ',' {
		return nil, mark
	}
	key := skipSpace(s, mark+1)
	if last == &o.start && at(s, key) == '}' {
		return nil, key
	}
	value := skipKey(s, key)
	if value == failed {
		return nil, failed
	}
	l := o.leads[s[i:value]]
	if l == nil {
		name, _ := p.text(s, key)
		l = newLead(s[i:value], o.slotOf(name))
		if len(o.leads) == maxLeads || len(l.text) > maxLeadBytes {
			return l, i
		}
		l.text = strings.Clone(l.text)
		o.leads[l.text] = l
	}
	last.next = l
	return l, i
}

// slotOf prefers the field with exactly that name to the first that has it in other letter case.
func (o *object) slotOf(name string) slot {
	i := slices.IndexFunc(o.fields, func(f slot) bool { return f.name == name })
	if i < 0 {
		i = slices.IndexFunc(o.fields, func(f slot) bool { return strings.EqualFold(f.name, name) })
	}
	if i < 0 {
		return unknownKey
	}
	return o.fields[i]
}

// failIn adds a field to the path of a value that does not fit.
func (p *parser) failIn(path string) int {
	if mismatch, ok := p.err.(*json.UnmarshalTypeError); ok { //nolint:errorlint // a wrapped one has its text already
		mismatch.Field = strings.TrimSuffix(path+"."+mismatch.Field, ".")
	}
	return failed
}

// embeddedPointer reads a field of the struct that an embedded pointer leads to. Even null makes that struct.
func embeddedPointer(embedded reflect.Type, inside slot) *target {
	return &target{read: func(p *parser, s string, i int, _ *target, to unsafe.Pointer) int {
		return inside.target.read(p, s, i, inside.target, unsafe.Add(follow(to, embedded), inside.offset))
	}}
}

// follow returns the pointer that is stored at to, after giving it a new value of the type if it is nil.
func follow(to unsafe.Pointer, elem reflect.Type) unsafe.Pointer {
	pointer := (*unsafe.Pointer)(to)
	if *pointer == nil {
		*pointer = reflect.New(elem).UnsafePointer()
	}
	return *pointer
}
