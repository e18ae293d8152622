package codec

import (
	"fmt"
	"reflect"
	"strings"
	"time"
)

// Describe spells out a type that has a codec: its kinds, and the names and order of its fields. It
// leaves out the names of types, so that one can be renamed or moved. Checkpoints store the result.
func Describe(t reflect.Type) string {
	if t == reflect.TypeFor[time.Time]() {
		return "time.Time"
	}
	switch t.Kind() {
	case reflect.Slice:
		return "[]" + Describe(t.Elem())
	case reflect.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), Describe(t.Elem()))
	case reflect.Pointer:
		return "*" + Describe(t.Elem())
	case reflect.Map:
		return fmt.Sprintf("map[%s]%s", Describe(t.Key()), Describe(t.Elem()))
	case reflect.Struct:
		return describeStruct(t)
	default:
		return t.Kind().String()
	}
}

func describeStruct(t reflect.Type) string {
	fields := make([]string, t.NumField())
	for i := range fields {
		field := t.Field(i)
		fields[i] = Describe(field.Type)
		if !field.Anonymous { // the name of an embedded field is that of its type
			fields[i] = field.Name + " " + fields[i]
		}
		if isReversed(field) {
			fields[i] += " reversed"
		}
	}
	return "struct{" + strings.Join(fields, "; ") + "}"
}
