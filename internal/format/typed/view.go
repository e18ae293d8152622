package typed

import (
	"reflect"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// Views says what T's fields make of a schema's columns, by their names with dots. It has
// the fields that the schema lacks too, but none inside a list or a map.
func (r Row[T]) Views(schema *arrow.Schema) map[string]arrowdata.View {
	views := map[string]arrowdata.View{}
	addViews(views, r.shape, schema.Fields(), nil, 0, false)
	return views
}

// addViews takes how many steps of the parent end at a pointer, and whether a later one is optional.
func addViews(views map[string]arrowdata.View, of *shape, columns []arrow.Field, parent path, pointers int, optional bool) {
	places, _ := match(of.fields, columns, parent) // its error is the Decoder's to report
	for i, f := range of.fields {
		column := arrow.Field{Name: f.column}
		if places != nil && places[i] != absent {
			column = columns[places[i]]
		}
		name, pointers, optional := parent.to(column.Name), pointers, optional || f.tag.optional
		if f.canBeNil() {
			pointers, optional = len(name), false
		}
		s := f.target()
		if s.class == classStruct {
			var inner []arrow.Field
			if t, ok := column.Type.(*arrow.StructType); ok {
				inner = t.Fields()
			}
			addViews(views, s, inner, name, pointers, optional)
			continue
		}
		view := s.view()
		view.Pointers = pointers
		if optional && view.Type != nil {
			view.Zero = s.zero()
		}
		views[name.String()] = view
	}
}

// target returns what a pointer leads to, or any other shape itself.
func (s *shape) target() *shape {
	for s.class == classPointer {
		s = s.elem
	}
	return s
}

func (s *shape) view() (v arrowdata.View) {
	switch s.class {
	case classBool:
		v.Type = arrow.FixedWidthTypes.Boolean
	case classInteger:
		v.Type, v.Parsed, v.Scale = numberType(s.Type), s.unmarshals, s.tag.scale
	case classFloat:
		v.Type, v.Parsed = numberType(s.Type), s.unmarshals
	case classString, classBytes:
		v.Type = arrow.BinaryTypes.Binary
	case classTime:
		v.Type = &arrow.TimestampType{Unit: s.tag.unitOr(arrow.Nanosecond)}
	case classDuration:
		v.Type = &arrow.DurationType{Unit: s.tag.unitOr(arrow.Nanosecond)}
	}
	return v
}

func (s *shape) zero() any {
	if s.class == classTime { // which may be a type of its own
		return time.Time{}
	}
	return reflect.Zero(s.Type).Interface()
}
