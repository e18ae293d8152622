package json

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"unsafe"
)

// An object is the plan for a struct.
type object struct {
	fields []slot
	keys   *Keys[slot]
}

// A slot is where the value of a key goes.
type slot struct {
	target     *target
	offset     uintptr
	name, path string // those of the field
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
	// This is Keys.Next, without a call for each member.
	for last := &t.object.keys.start; at(s, i) != '}'; {
		l := last.next
		if l == nil || !l.starts(s[i:]) {
			l, i = t.object.keys.find(p, s, i, last)
			if l == nil {
				break
			}
		}
		field := &l.Meaning
		i = field.target.read(p, s, skipSpace(s, i+len(l.text)), field.target, unsafe.Add(to, field.offset))
		if i == failed {
			return p.failIn(field.path)
		}
		last = l
	}
	if at(s, i) != '}' {
		return failed
	}
	p.depth--
	return i + 1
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
