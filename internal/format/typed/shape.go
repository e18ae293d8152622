// Package typed converts between Go structs and Arrow batches.
//
// Reflection looks at a type once, and gives its [Row]. That is compiled, with a
// schema, into functions that reach the fields by their offsets. Every unsafe
// pointer in this package points to a value of the shape that its function was compiled for.
package typed

import (
	"cmp"
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
)

// A Row describes how the struct T lies in columns.
type Row[T any] struct{ shape *shape }

// Describe looks at T, and at its tags that have the given key.
func Describe[T any](tagKey string) (Row[T], error) {
	t := reflect.TypeFor[T]()
	if t.Kind() != reflect.Struct {
		return Row[T]{}, fmt.Errorf("a row cannot be a %s; use a struct", t)
	}
	d := describer{tagKey: tagKey}
	s := &shape{Type: t, class: classStruct, name: t.Name()}
	return Row[T]{s}, d.fill(s, tag{})
}

// HasDurations reports whether there is a time.Duration anywhere in T.
func (r Row[T]) HasDurations() bool { return r.shape.hasDurations() }

func (s *shape) hasDurations() bool {
	return s != nil && (s.class == classDuration || s.key.hasDurations() || s.elem.hasDurations() ||
		slices.ContainsFunc(s.fields, func(f field) bool { return f.hasDurations() }))
}

// A class is what a type is, apart from any text form that it has.
type class int

const (
	classOpaque class = iota // it has only a text form
	classBool
	classInteger
	classFloat
	classString
	classBytes // a slice or an array
	classTime
	classDuration
	classPointer
	classList // a slice or an array
	classMap
	classStruct
)

// A shape is a Go type at one place in a row.
type shape struct {
	reflect.Type
	class                class
	name                 string // of the field, such as Order.Items.Price
	tag                  tag    // of the field; it holds for the values in a pointer, list or map too
	marshals, unmarshals bool

	container reflect.Type // the list or the map that it is an element of, if any
	key, elem *shape
	fields    []field
}

type field struct {
	*shape
	column string
	offset uintptr
	depth  int // of embedding
}

func (s *shape) String() string { return fmt.Sprintf("the field %s (%s)", s.name, s.Type) }

// canBeNil reports whether the type has a value for null.
func (s *shape) canBeNil() bool {
	return s.Kind() == reflect.Pointer || s.Kind() == reflect.Slice || s.Kind() == reflect.Map
}

var timeType = reflect.TypeFor[time.Time]()

func newShape(t reflect.Type, name string) *shape {
	s := &shape{Type: t, name: name}
	s.marshals = reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextMarshaler]())
	s.unmarshals = reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	switch zero, kind := reflect.Zero(t), t.Kind(); {
	case kind == reflect.Struct && t.ConvertibleTo(timeType):
		s.class = classTime
	case t == reflect.TypeFor[time.Duration]():
		s.class = classDuration
	case kind == reflect.Bool:
		s.class = classBool
	case zero.CanInt() || zero.CanUint():
		s.class = classInteger
	case zero.CanFloat():
		s.class = classFloat
	case kind == reflect.String:
		s.class = classString
	case (kind == reflect.Slice || kind == reflect.Array) && t.Elem() == reflect.TypeFor[byte]():
		s.class = classBytes
	case s.marshals || s.unmarshals:
	case kind == reflect.Pointer:
		s.class = classPointer
	case kind == reflect.Slice || kind == reflect.Array:
		s.class = classList
	case kind == reflect.Map:
		s.class = classMap
	case kind == reflect.Struct:
		s.class = classStruct
	}
	return s
}

type describer struct {
	tagKey string
	open   []reflect.Type // those that the type at hand lies in
}

// fill describes what is inside s.
func (d describer) fill(s *shape, options tag) error {
	if slices.Contains(d.open, s.Type) {
		return d.leaveOut(s, "contains itself")
	}
	d.open, s.tag = append(d.open, s.Type), options
	switch s.class {
	case classOpaque:
		if !s.marshals && !s.unmarshals {
			return d.leaveOut(s, "cannot be a column")
		}
		if from, others := d.borrowedText(s.Type); from != "" && others != nil {
			return fmt.Errorf("%v takes its text form from the embedded %s, which would leave out %s; give the embedded field a name",
				s, from, strings.Join(others, ", "))
		}
	case classMap:
		s.key = newShape(s.Key(), s.name)
		if s.key.class > classDuration {
			return d.leaveOut(s, "has keys that are not single values")
		}
		if err := d.fill(s.key, tag{}); err != nil {
			return err
		}
		fallthrough
	case classPointer, classList:
		s.elem = newShape(s.Elem(), s.name)
		if s.class != classPointer {
			s.elem.container = s.Type
		}
		options.optional = false
		return d.fill(s.elem, options)
	case classStruct:
		all, err := d.fieldsOf(s.Type, s.name)
		if err != nil {
			return err
		}
		if s.fields, err = visible(all); err != nil {
			return err
		}
		if len(s.fields) == 0 {
			return fmt.Errorf("%s has no exported fields to be columns", s.Type)
		}
	}
	return options.check(s)
}

// borrowedText returns the embedded field from which a struct may have its text form, and
// the other exported fields. Reflection cannot tell whether the struct has methods of its own.
func (d describer) borrowedText(t reflect.Type) (from string, others []string) {
	if t.Kind() != reflect.Struct {
		return "", nil
	}
	for f := range t.Fields() {
		base := f.Type
		if base.Kind() == reflect.Pointer {
			base = base.Elem()
		}
		switch s := newShape(base, ""); {
		case f.Anonymous && from == "" && (s.marshals || s.unmarshals):
			from = f.Name
		case f.IsExported() && f.Tag.Get(d.tagKey) != "-":
			others = append(others, f.Name)
		}
	}
	return from, others
}

func (d describer) leaveOut(s *shape, reason string) error {
	return fmt.Errorf("%v %s; leave it out with the tag `%s:\"-\"`", s, reason, d.tagKey)
}

// fieldsOf puts the fields of an embedded struct in its place, unless its tag names a column.
func (d describer) fieldsOf(t reflect.Type, owner string) (fields []field, err error) {
	for f := range t.Fields() {
		text := f.Tag.Get(d.tagKey)
		s := newShape(f.Type, f.Name)
		if owner != "" {
			s.name = owner + "." + f.Name
		}
		embedsStruct := f.Anonymous && s.class == classStruct
		embedsPointer := f.Anonymous && s.class == classPointer && newShape(s.Elem(), "").class == classStruct
		if text == "-" || !f.IsExported() && !embedsStruct && !embedsPointer {
			continue
		}
		column, options, err := parseTag(text)
		switch {
		case err != nil:
			return nil, fmt.Errorf("the tag of %v %w", s, err)
		case embedsPointer && column == "":
			return nil, fmt.Errorf("%v is an embedded pointer; embed the struct itself, or name its column in a tag", s)
		case embedsStruct && column == "":
			if err := options.check(s); err != nil {
				return nil, err
			}
			inner, err := d.fieldsOf(f.Type, owner)
			if err != nil {
				return nil, err
			}
			for _, each := range inner {
				each.tag.optional = each.tag.optional || options.optional
				fields = append(fields, field{each.shape, each.column, f.Offset + each.offset, each.depth + 1})
			}
		default:
			if err := d.fill(s, options); err != nil {
				return nil, err
			}
			fields = append(fields, field{s, cmp.Or(column, f.Name), f.Offset, 0})
		}
	}
	return fields, nil
}

// visible follows Go: a field hides those of its name that are embedded more deeply.
func visible(all []field) (fields []field, err error) {
	least := map[string]int{}
	for _, f := range all {
		if depth, ok := least[f.column]; !ok || f.depth < depth {
			least[f.column] = f.depth
		}
	}
	taken := map[string]*shape{}
	for _, f := range all {
		if f.depth > least[f.column] {
			continue
		}
		if other := taken[f.column]; other != nil {
			return nil, fmt.Errorf("%v and %v both name the column %q", other, f.shape, f.column)
		}
		taken[f.column], fields = f.shape, append(fields, f)
	}
	return fields, nil
}
