package flow

import "reflect"

// nullTest returns the function that tells whether a key is a nil pointer, or leads to one through fields and pointers.
func nullTest[K any]() func(K) bool {
	scratch := new(K) // keys pass through here, so that reflection allocates nothing
	value := reflect.ValueOf(scratch).Elem()
	if !isNull(value) { // in a zero key every pointer is nil, so this type has none
		return func(K) bool { return false }
	}
	return func(key K) bool {
		*scratch = key
		return isNull(value)
	}
}

func isNull(v reflect.Value) bool {
	if v.Kind() == reflect.Pointer {
		return v.IsNil() || isNull(v.Elem())
	}
	if v.Kind() != reflect.Struct {
		return false
	}
	for i := range v.NumField() {
		if field := v.Field(i); field.CanInterface() && isNull(field) { // which leaves out a time's zone
			return true
		}
	}
	return false
}
