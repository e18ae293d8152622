package query

import (
	"slices"

	"github.com/gfskit/gfskit/internal/format/value"
)

// generousScale is the least that an inferred decimal gets where its scale can never be raised.
const generousScale = 9

func structOf(fields value.Schema) value.Type { return value.Type{Kind: value.Struct, Fields: fields} }

func memberOf(t value.Type, name string) value.Type {
	member, _ := value.Schema(t.Fields).Find([]string{name})
	return member
}

// forLater makes a sample's type one that later runs can live with. seen is what its text has shown.
// A field without values gets no type yet. If scales are fixed, one with fractions gets room for longer ones.
func forLater(sampled, seen value.Type, fixed bool) value.Type {
	switch {
	case seen.Kind == value.Null && (sampled.Kind == value.JSON || sampled.Kind == value.Text):
		return seen
	case seen.Kind != sampled.Kind:
	case fixed && sampled.Kind == value.Decimal && sampled.Scale > 0:
		sampled.Scale, sampled.Stored = max(sampled.Scale, generousScale), ""
	case sampled.Kind == value.List:
		sampled.Elem = new(forLater(*sampled.Elem, *seen.Elem, fixed))
	case sampled.Kind == value.Struct:
		sampled.Fields = slices.Clone(sampled.Fields)
		for _, f := range seen.Fields {
			if i := value.Schema(sampled.Fields).Index(f.Name); i >= 0 {
				sampled.Fields[i].Type = forLater(sampled.Fields[i].Type, f.Type, fixed)
			}
		}
	}
	return sampled
}

// A widening says which numbers a field may come to hold that its old type does not.
type widening int

const (
	keepNumbers  widening = iota
	exactNumbers          // decimals and times with more digits
	anyNumbers            // floats too
)

// merged returns the type for a field that has had one in earlier runs. It gains the members that are new.
// Any other value that the old type cannot hold is a bad record, but for the numbers that w allows.
func merged(old, sampled value.Type, w widening) value.Type {
	switch both := value.Unify(old, sampled); {
	case valued(old).Kind == value.Null && sampled.Kind != value.Null && sampled.Kind != old.Kind:
		return sampled
	case old.Kind == value.Struct && sampled.Kind == value.Struct:
		old.Fields = mergedFields(old.Fields, sampled.Fields, w)
	case old.Kind == value.List && sampled.Kind == value.List:
		old.Elem = new(merged(*old.Elem, *sampled.Elem, w))
	case w >= exactNumbers && (both.Kind == value.Decimal || old.Kind == value.Time && both.Kind == value.Time),
		w == anyNumbers && both.Kind.IsNumber():
		return both
	}
	return old.WrittenAs(sampled)
}

func mergedFields(old, sampled value.Schema, w widening) value.Schema {
	fields := slices.Clone(old)
	for _, f := range sampled {
		if i := old.Index(f.Name); i >= 0 {
			fields[i].Type = merged(old[i].Type, f.Type, w)
		} else {
			fields = append(fields, f)
		}
	}
	return fields
}

// holds reports whether a table's column takes the values of another type as they are, once it has gained any new members.
func holds(column, t value.Type) bool {
	switch both := value.Unify(column, t); {
	case column.Kind == value.Null || t.Kind == value.Null:
		return true
	case column.Kind.IsNumber():
		return both.Kind == column.Kind && both.Scale == column.Scale && (t.Kind != value.Decimal || column.Kind == value.Decimal)
	case column.Kind != t.Kind:
		return false
	case column.Kind == value.List:
		return holds(*column.Elem, *t.Elem)
	case column.Kind == value.Struct:
		return !slices.ContainsFunc(t.Fields, func(f value.Field) bool { return !holds(memberOf(column, f.Name), f.Type) })
	}
	return t.Scale <= column.Scale
}

// valued returns a type without the members that have had no value. It is Null if nothing is left.
func valued(t value.Type) value.Type {
	switch t.Kind {
	case value.List:
		t.Elem = new(valued(*t.Elem))
		if t.Elem.Kind == value.Null {
			return value.Type{}
		}
	case value.Struct:
		var fields value.Schema
		for _, f := range t.Fields {
			if f.Type = valued(f.Type); f.Type.Kind != value.Null {
				fields = append(fields, f)
			}
		}
		if fields == nil {
			return value.Type{}
		}
		t.Fields = fields
	}
	return t
}

// blank keeps only the names in a type, so that a question about them still makes sense.
func blank(t value.Type) value.Type {
	if t.Kind != value.Struct {
		return value.Type{}
	}
	t.Fields = slices.Clone(t.Fields)
	for i, f := range t.Fields {
		t.Fields[i].Type = blank(f.Type)
	}
	return t
}

// continuesState reports whether what was made of a field's old values can be merged with what its new ones give.
func continuesState(old, now value.Type, makesGroups bool) bool {
	switch {
	case old.Kind == value.Null:
		return true
	case old.Kind == value.Int && now.Kind == value.Decimal:
		return !makesGroups
	case old.Kind != now.Kind:
		return false
	case old.Kind == value.List:
		return continuesState(*old.Elem, *now.Elem, true)
	}
	return slices.EqualFunc(old.Fields, now.Fields, func(a, b value.Field) bool { return a.Name == b.Name && continuesState(a.Type, b.Type, true) })
}
