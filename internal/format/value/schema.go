package value

import (
	"cmp"
	"slices"
	"strings"
)

// Names lists those of the columns.
func (s Schema) Names() []string {
	names := make([]string, len(s))
	for i, f := range s {
		names[i] = f.Name
	}
	return names
}

// Index returns the place of a column, or -1.
func (s Schema) Index(name string) int {
	return slices.IndexFunc(s, func(f Field) bool { return f.Name == name })
}

// Find returns the type of a column, or of a field within its structs.
func (s Schema) Find(path []string) (Type, bool) {
	t := Type{Kind: Struct, Fields: s}
	for _, name := range path {
		i := Schema(t.Fields).Index(name)
		if i < 0 {
			return Type{}, false
		}
		t = t.Fields[i].Type
	}
	return t, len(path) > 0
}

// Path returns that of the field which a name with dots means, or nil. A column that has
// a dot in its own name wins over a field within a struct.
func (s Schema) Path(name string) []string {
	for end := len(name); end >= 0; end = strings.LastIndexByte(name[:end], '.') {
		i := s.Index(name[:end])
		if i < 0 {
			continue
		}
		if end == len(name) {
			return []string{name}
		}
		rest := Schema(s[i].Type.Fields).Path(name[end+1:])
		if rest != nil {
			return append([]string{name[:end]}, rest...)
		}
	}
	return nil
}

// Unify returns the narrowest type that holds the values of two others, which is JSON if no other does.
// Text holds dates and times. A Struct gets the fields of a, and then those that only b has.
func Unify(a, b Type) Type {
	t := unify(a, b).WrittenAs(b).WrittenAs(a)
	if a.Written != "" && b.Written != "" && a.Written != b.Written {
		t.Written, t.Between = "", nil
	}
	if t.Kind.IsNumber() {
		t.Maybe = cmp.Or(a.Maybe, b.Maybe)
	}
	return t
}

func unify(a, b Type) Type {
	if a.Kind > b.Kind {
		a, b = b, a
	}
	switch {
	case a.Kind == Null:
		return b
	case a.Kind == b.Kind:
		return unifyAlike(a, b)
	case a.Kind.IsNumber() && b.Kind.IsNumber(), a.Kind == Date && b.Kind == Time:
		return Type{Kind: b.Kind, Scale: b.Scale}
	case a.Kind == Text && (b.Kind == Date || b.Kind == Time):
		return Type{Kind: Text}
	}
	return Type{Kind: JSON}
}

func unifyAlike(a, b Type) Type {
	if a.Equal(b) {
		return a
	}
	t := Type{Kind: a.Kind, Scale: max(a.Scale, b.Scale), Fields: slices.Clone(a.Fields)}
	if t.Kind == List {
		elem := Unify(*a.Elem, *b.Elem)
		t.Elem = &elem
	}
	for _, f := range b.Fields {
		i := Schema(a.Fields).Index(f.Name)
		if i < 0 {
			t.Fields = append(t.Fields, f)
		} else {
			t.Fields[i].Type = Unify(t.Fields[i].Type, f.Type)
		}
	}
	return t
}

// Equal reports whether two types are the same, Stored included. How they are Written does not count.
func (t Type) Equal(u Type) bool {
	return t.Kind == u.Kind && t.Scale == u.Scale && t.Stored == u.Stored &&
		(t.Kind != List || t.Elem.Equal(*u.Elem)) &&
		slices.EqualFunc(t.Fields, u.Fields, func(a, b Field) bool { return a.Name == b.Name && a.Type.Equal(b.Type) })
}

// IsNumber reports whether the kind is Int, Decimal or Float.
func (k Kind) IsNumber() bool { return k == Int || k == Decimal || k == Float }
