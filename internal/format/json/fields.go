package json

import (
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// A field is one that JSON sees in a struct, or in the structs that it embeds.
type field struct {
	name   string
	path   string // for errors: the name, after those of the embedded structs
	index  []int  // as for reflect.Value.FieldByIndex
	typ    reflect.Type
	tagged bool // the name is from a tag

	quoted, omitEmpty, omitZero bool // the tag's options
}

// fieldsOf lists a struct's fields in order, by the rules of encoding/json. A name
// belongs to the least deeply embedded fields that have it, and among those to the
// ones with a tag. If that leaves more than one, none of them is seen.
func fieldsOf(typ reflect.Type) (seen []field) {
	taken, entered := map[string]bool{}, map[reflect.Type]bool{}
	for structs := []field{{typ: typ}}; len(structs) > 0; {
		var deeper []field
		claims := map[string][]field{}
		for i, owner := range structs {
			if entered[owner.typ] {
				continue
			}
			entered[owner.typ] = true
			twice := slices.ContainsFunc(structs[i+1:], func(other field) bool { return other.typ == owner.typ })
			own, embedded := declaredIn(owner)
			deeper = append(deeper, embedded...)
			if twice { // so each of its fields has a rival
				own = append(own, own...)
			}
			for _, f := range own {
				claims[f.name] = append(claims[f.name], f)
			}
		}
		for name, rivals := range claims {
			if slices.ContainsFunc(rivals, func(f field) bool { return f.tagged }) {
				rivals = slices.DeleteFunc(rivals, func(f field) bool { return !f.tagged })
			}
			if len(rivals) == 1 && !taken[name] {
				seen = append(seen, rivals[0])
			}
			taken[name] = true
		}
		structs = deeper
	}
	slices.SortFunc(seen, func(a, b field) int { return slices.Compare(a.index, b.index) })
	return seen
}

// declaredIn returns the fields of one struct, and apart from them the structs whose fields it takes on.
func declaredIn(owner field) (own, embedded []field) {
	for declared := range owner.typ.Fields() {
		base := declared.Type
		if base.Kind() == reflect.Pointer && base.Name() == "" {
			base = base.Elem()
		}
		embedsStruct := declared.Anonymous && base.Kind() == reflect.Struct
		tag := declared.Tag.Get("json")
		if tag == "-" || !declared.IsExported() && !embedsStruct {
			continue
		}
		words := strings.Split(tag, ",")
		f := field{
			name: declared.Name, index: slices.Concat(owner.index, declared.Index), typ: declared.Type,
			tagged:    isName(words[0]),
			quoted:    slices.Contains(words[1:], "string") && isScalar(base),
			omitEmpty: slices.Contains(words[1:], "omitempty"),
			omitZero:  slices.Contains(words[1:], "omitzero"),
		}
		if f.tagged {
			f.name = words[0]
		}
		f.path = owner.path + f.name
		if embedsStruct && !f.tagged {
			f.typ, f.path = base, f.path+"."
			embedded = append(embedded, f)
		} else {
			own = append(own, f)
		}
	}
	return own, embedded
}

// isName reports whether a tag may give this name: letters, digits, spaces, and ASCII's punctuation but for quotes and the backslash.
func isName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		if r >= ' ' && r <= '~' {
			return strings.ContainsRune("\"'`\\", r)
		}
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

func isScalar(typ reflect.Type) bool {
	return isInteger(typ) || slices.Contains([]reflect.Kind{reflect.Bool, reflect.Float32, reflect.Float64, reflect.String}, typ.Kind())
}
