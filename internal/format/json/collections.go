package json

import (
	"encoding/base64"
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"unsafe"
)

func readSlice(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	slice := t.valueAt(to)
	if at(s, i) == '"' && t.elem.typ.Kind() == reflect.Uint8 {
		content, end := p.text(s, i)
		decoded, err := base64.StdEncoding.DecodeString(content)
		slice.SetBytes(decoded)
		return p.after(end, err)
	}
	if at(s, i) != '[' {
		return p.other(s, i, t, to)
	}
	n := 0
	end := p.elements(s, i, func(value int) int {
		if n == slice.Cap() {
			slice.Grow(1)
		}
		n++
		slice.SetLen(n)
		return t.elem.read(p, s, value, t.elem, slice.Index(n-1).Addr().UnsafePointer())
	})
	if n == 0 {
		slice.Set(reflect.MakeSlice(t.typ, 0, 0))
	}
	return end
}

// readArray drops the elements that the Go array has no room for, and clears those that are missing.
func readArray(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) != '[' {
		return p.other(s, i, t, to)
	}
	array, n := t.valueAt(to), 0
	end := p.elements(s, i, func(value int) int {
		if n == array.Len() {
			return p.skip(s, value)
		}
		n++
		return t.elem.read(p, s, value, t.elem, array.Index(n-1).Addr().UnsafePointer())
	})
	for ; n < array.Len(); n++ {
		array.Index(n).SetZero()
	}
	return end
}

func readMap(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) != '{' {
		return p.other(s, i, t, to)
	}
	m := t.valueAt(to)
	if m.IsNil() {
		m.Set(reflect.MakeMap(t.typ))
	}
	k, v := reflect.New(t.typ.Key()), reflect.New(t.elem.typ)
	return p.members(s, i, func(key, value int) int {
		if t.key != nil {
			k = reflect.New(t.typ.Key()) // its method may keep the pointer
		}
		v.Elem().SetZero()
		end := t.elem.read(p, s, value, t.elem, v.UnsafePointer())
		if end == failed || !p.mapKey(s, key, t, k) {
			return failed
		}
		m.SetMapIndex(k.Elem(), v.Elem())
		return end
	})
}

func (p *parser) mapKey(s string, i int, t *target, to reflect.Value) (ok bool) {
	if t.key != nil {
		return t.key.read(p, s, i, t.key, to.UnsafePointer()) != failed
	}
	text, _ := p.ownText(s, i)
	switch key := to.Elem(); {
	case key.CanInt():
		n, err := strconv.ParseInt(text, 10, key.Type().Bits())
		key.SetInt(n)
		ok = err == nil
	case key.CanUint():
		n, err := strconv.ParseUint(text, 10, key.Type().Bits())
		key.SetUint(n)
		ok = err == nil
	default:
		key.SetString(text)
		ok = true
	}
	if !ok {
		p.fail(&json.UnmarshalTypeError{Value: "number " + text, Type: t.typ.Key()})
	}
	return ok
}

func readAny(p *parser, s string, i int, _ *target, to unsafe.Pointer) (end int) {
	*(*any)(to), end = p.anyValue(s, i)
	return end
}

func (p *parser) anyValue(s string, i int) (_ any, end int) {
	switch at(s, i) {
	case '"':
		return p.ownText(s, i)
	case '{':
		object := map[string]any{}
		end = p.members(s, i, func(key, value int) (end int) {
			name, _ := p.ownText(s, key)
			object[name], end = p.anyValue(s, value)
			return end
		})
		return object, end
	case '[':
		array := []any{}
		end = p.elements(s, i, func(value int) int {
			element, end := p.anyValue(s, value)
			array = append(array, element)
			return end
		})
		return array, end
	case 't':
		return true, skipWord(s, i, "true")
	case 'f':
		return false, skipWord(s, i, "false")
	case 'n':
		return nil, skipWord(s, i, "null")
	}
	return p.anyNumber(s, i)
}

func (p *parser) anyNumber(s string, i int) (_ any, end int) {
	text := numberAt(s, i)
	if text == "" {
		return nil, failed
	}
	if p.useNumber {
		return json.Number(strings.Clone(text)), i + len(text)
	}
	f, end := parseFloat(s, i)
	if end == failed {
		return nil, p.fail(&json.UnmarshalTypeError{Value: "number " + text, Type: reflect.TypeFor[float64]()})
	}
	p.rounded = p.rounded || losesDigits(text, f)
	return f, end
}
