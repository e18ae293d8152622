package json

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
	"unsafe"
)

// A target is the plan for reading values into one Go type.
type target struct {
	read   readFunc
	typ    reflect.Type
	elem   *target // of a pointer, slice, array or map; what is inside the quotes, for the option "string"
	key    *target // of a map, if the keys have a method that reads them
	object *object // of a struct
}

// A readFunc reads the value at s[i] into the memory at to, which has the type
// t.typ. That holds a value already if an object has a key twice.
type readFunc func(p *parser, s string, i int, t *target, to unsafe.Pointer) (end int)

func (t *target) valueAt(to unsafe.Pointer) reflect.Value { return reflect.NewAt(t.typ, to).Elem() }

type planner struct {
	targets    map[targetKey]*target // so that a type may contain itself
	hasMethods bool                  // some target calls a user's method
}

type targetKey struct {
	typ     reflect.Type
	methods bool
}

// member plans a field or an element. There encoding/json looks for methods only on a type with a name.
func (pl *planner) member(typ reflect.Type) *target { return pl.target(typ, typ.Name() != "") }

// target plans a type, which is read by its UnmarshalJSON or UnmarshalText only if methods is set.
func (pl *planner) target(typ reflect.Type, methods bool) *target {
	t := pl.targets[targetKey{typ, methods}]
	if t != nil {
		return t
	}
	t = &target{typ: typ}
	pl.targets[targetKey{typ, methods}] = t
	switch {
	case methods && typ == reflect.TypeFor[time.Time]():
		t.read = readTime
	case methods && has[json.Unmarshaler](typ):
		t.read, pl.hasMethods = readByUnmarshalJSON, true
	case methods && has[encoding.TextUnmarshaler](typ):
		t.read, pl.hasMethods = readByUnmarshalText, true
	case typ == reflect.TypeFor[json.Number]():
		t.read = readNumber
	default:
		t.read = pl.byKind(t)
	}
	return t
}

// has reports whether a variable of the type has the methods of I.
func has[I any](typ reflect.Type) bool {
	return reflect.PointerTo(typ).Implements(reflect.TypeFor[I]())
}

var integerReaders = map[reflect.Kind]readFunc{
	reflect.Int: readInteger[int], reflect.Uint: readInteger[uint], reflect.Uintptr: readInteger[uintptr],
	reflect.Int8: readInteger[int8], reflect.Uint8: readInteger[uint8],
	reflect.Int16: readInteger[int16], reflect.Uint16: readInteger[uint16],
	reflect.Int32: readInteger[int32], reflect.Uint32: readInteger[uint32],
	reflect.Int64: readInteger[int64], reflect.Uint64: readInteger[uint64],
}

func isInteger(typ reflect.Type) bool { return integerReaders[typ.Kind()] != nil }

// byKind plans the parts of t, and returns its reader.
func (pl *planner) byKind(t *target) readFunc {
	switch typ := t.typ; typ.Kind() {
	case reflect.Bool:
		return readBool
	case reflect.Float32:
		return readFloat32
	case reflect.Float64:
		return readFloat64
	case reflect.String:
		return readString
	case reflect.Pointer:
		t.elem = pl.target(typ.Elem(), typ.Name() == "") // a pointer type with a name has no methods
		return readPointer
	case reflect.Slice:
		t.elem = pl.member(typ.Elem())
		return readSlice
	case reflect.Array:
		t.elem = pl.member(typ.Elem())
		return readArray
	case reflect.Struct:
		t.object = &object{}
		t.object.keys = NewKeys(t.object.slotOf)
		for _, f := range fieldsOf(typ) {
			t.object.fields = append(t.object.fields, pl.slot(typ, f, f.index))
		}
		return readStruct
	case reflect.Map:
		t.elem = pl.member(typ.Elem())
		if has[encoding.TextUnmarshaler](typ.Key()) {
			t.key = pl.target(typ.Key(), true)
		}
		if t.key != nil || typ.Key().Kind() == reflect.String || isInteger(typ.Key()) {
			return readMap
		}
	case reflect.Interface:
		if typ.NumMethod() == 0 {
			return readAny
		}
	default:
		if isInteger(typ) {
			return integerReaders[typ.Kind()]
		}
	}
	return (*parser).other
}

// slot plans the field that is reached from a struct by index.
func (pl *planner) slot(owner reflect.Type, f field, index []int) slot {
	step := owner.Field(index[0])
	s := slot{name: f.name, path: f.path, offset: step.Offset}
	switch isPointer := step.Type.Kind() == reflect.Pointer; {
	case isPointer && !step.IsExported():
		s.target = &target{read: func(p *parser, _ string, _ int, _ *target, _ unsafe.Pointer) int {
			return p.fail(fmt.Errorf("the field %q cannot be set, since it lies behind a pointer to the unexported %v", f.name, step.Type.Elem()))
		}}
	case len(index) > 1 && isPointer:
		s.target = embeddedPointer(step.Type.Elem(), pl.slot(step.Type.Elem(), f, index[1:]))
	case len(index) > 1:
		s = pl.slot(step.Type, f, index[1:])
		s.offset += step.Offset
	case !step.IsExported():
		s.target = pl.target(step.Type, false)
	case f.quoted:
		s.target = pl.quoted(step.Type)
	default:
		s.target = pl.member(step.Type)
	}
	return s
}

// quoted plans a field with the option "string". Its type is a struct of that one field, which has the same layout.
func (pl *planner) quoted(typ reflect.Type) *target {
	alone := reflect.StructOf([]reflect.StructField{{Name: "V", Type: typ, Tag: `json:",string"`}})
	t, inside := &target{read: readQuoted, typ: alone}, pl.member(typ)
	if isInteger(typ) && !has[json.Unmarshaler](typ) && !has[encoding.TextUnmarshaler](typ) {
		t.elem = inside
	}
	return t
}
