package json

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// NearMiss returns a key of a line's object that no field of T reads, and the field that has no key but would have
// that one if underscores and hyphens did not count. Both are empty if there is no such pair, or the field has a tag.
func NearMiss[T any](line string) (key, name string) {
	typ := reflect.TypeFor[T]()
	var object map[string]json.RawMessage
	if typ.Kind() != reflect.Struct || reflect.PointerTo(typ).Implements(reflect.TypeFor[json.Unmarshaler]()) || json.Unmarshal([]byte(line), &object) != nil {
		return "", ""
	}
	fields, keys := fieldsOf(typ), slices.Sorted(maps.Keys(object))
	bare := strings.NewReplacer("_", "", "-", "", " ", "")
	for _, f := range fields {
		if f.tagged || slices.ContainsFunc(keys, func(key string) bool { return strings.EqualFold(key, f.name) }) {
			continue
		}
		for _, key := range keys {
			isRead := slices.ContainsFunc(fields, func(other field) bool { return strings.EqualFold(key, other.name) })
			if !isRead && strings.EqualFold(bare.Replace(key), bare.Replace(f.name)) {
				return key, f.name
			}
		}
	}
	return "", ""
}
