package json

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
)

// explainNonFinite names the field of a record for which encoding/json has refused a NaN or an infinity.
func explainNonFinite(record reflect.Value, err error) error {
	refused, ok := errors.AsType[*json.UnsupportedValueError](err)
	if !ok || refused.Str != "NaN" && !strings.HasSuffix(refused.Str, "Inf") {
		return err
	}
	s := floatSearch{text: refused.Str, entered: map[visit]bool{}}
	subject := "the record"
	if names, _ := s.find(record); len(names) > 0 {
		subject = fmt.Sprintf("the field %.200q", strings.Join(names, "."))
	}
	return fmt.Errorf("%s has %s, for which JSON has no number; test for it with math.IsNaN or math.IsInf, and write a nil *float64 or a string instead", subject, refused.Str)
}

// A floatSearch looks for a float that is printed as text.
type floatSearch struct {
	text    string
	entered map[visit]bool // since a later part of the record may contain itself
}

type visit struct {
	address uintptr
	typ     reflect.Type
}

// find returns the fields and keys that lead to it.
func (s floatSearch) find(v reflect.Value) (names []string, found bool) {
	if !v.IsValid() || has[json.Marshaler](v.Type()) || has[encoding.TextMarshaler](v.Type()) || !s.enter(v) {
		return nil, false
	}
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		return nil, (math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0)) && fmt.Sprint(v.Float()) == s.text
	case reflect.Pointer, reflect.Interface:
		return s.find(v.Elem())
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && !found; i++ {
			names, found = s.find(v.Index(i))
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			if inner, ok := s.find(value); ok {
				return append([]string{fmt.Sprint(key)}, inner...), true
			}
		}
	case reflect.Struct:
		for _, f := range fieldsOf(v.Type()) {
			value, _ := v.FieldByIndexErr(f.index) // not valid behind a nil pointer
			if inner, ok := s.find(value); ok {
				return append([]string{f.name}, inner...), true
			}
		}
	}
	return names, found
}

func (s floatSearch) enter(v reflect.Value) (first bool) {
	if kind := v.Kind(); kind != reflect.Pointer && kind != reflect.Map && kind != reflect.Slice {
		return true
	}
	at := visit{v.Pointer(), v.Type()}
	first, s.entered[at] = !s.entered[at], true
	return first
}
