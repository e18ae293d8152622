package json

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"unsafe"
)

// other takes a value that a target's reader has no use for. Null clears what can be nil and leaves
// the rest as it is. Anything else does not fit, and gets the error that encoding/json would give.
func (p *parser) other(s string, i int, t *target, to unsafe.Pointer) int {
	text := p.raw(s, i)
	if text == "" {
		return failed
	}
	what := "number"
	switch text[0] {
	case 'n':
		switch t.typ.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface:
			t.valueAt(to).SetZero()
		}
		return i + len(text)
	case '"':
		what = "string"
	case '{':
		what = "object"
	case '[':
		what = "array"
	case 't', 'f':
		what = "bool"
	default:
		if v := t.valueAt(to); v.CanInt() || v.CanUint() || v.CanFloat() || len(p.nonFinite) > 0 {
			what += " " + text
		}
	}
	return p.fail(&json.UnmarshalTypeError{Value: what, Type: t.typ})
}

func readBool(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	switch at(s, i) {
	case 't':
		*(*bool)(to) = true
		return skipWord(s, i, "true")
	case 'f':
		*(*bool)(to) = false
		return skipWord(s, i, "false")
	}
	return p.other(s, i, t, to)
}

func readString(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) != '"' {
		return p.other(s, i, t, to)
	}
	content, end := p.ownText(s, i)
	*(*string)(to) = content
	return end
}

// readNumber reads a json.Number, which may be in quotes.
func readNumber(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	text := numberAt(s, i)
	end := i + len(text)
	if at(s, i) == '"' {
		text, end = p.text(s, i)
		if scanNumber(text, 0) != len(text) {
			return p.fail(&json.UnmarshalTypeError{Value: "string that holds no number", Type: t.typ})
		}
	}
	if text == "" {
		return p.other(s, i, t, to)
	}
	*(*string)(to) = strings.Clone(text)
	return end
}

func readPointer(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) == 'n' {
		*(*unsafe.Pointer)(to) = nil
		return skipWord(s, i, "null")
	}
	return t.elem.read(p, s, i, t.elem, follow(to, t.elem.typ))
}

// standard returns the text of a value for code that expects standard JSON. It is empty on failure.
func (p *parser) standard(s string, i int, typ reflect.Type) string {
	text := p.raw(s, i)
	if text != "" && len(p.nonFinite) > 0 {
		p.fail(&json.UnmarshalTypeError{Value: "value with " + nonFiniteAt(s, p.nonFinite[0]), Type: typ})
		return ""
	}
	return text
}

// after returns end, unless a call has failed.
func (p *parser) after(end int, err error) int {
	if err != nil {
		return p.fail(err)
	}
	return end
}

func readByUnmarshalJSON(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	text := p.standard(s, i, t.typ)
	if text == "" {
		return failed
	}
	reader, _ := reflect.TypeAssert[json.Unmarshaler](reflect.NewAt(t.typ, to))
	return p.after(i+len(text), reader.UnmarshalJSON([]byte(text)))
}

func readByUnmarshalText(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if at(s, i) != '"' {
		return p.other(s, i, t, to)
	}
	content, end := p.text(s, i)
	if end == failed {
		return failed
	}
	reader, _ := reflect.TypeAssert[encoding.TextUnmarshaler](reflect.NewAt(t.typ, to))
	return p.after(end, reader.UnmarshalText([]byte(content)))
}

// readQuoted reads a field with the option "string". That has many odd cases,
// so all but the usual one, an integer's plain digits, are left to encoding/json.
func readQuoted(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	if t.elem != nil && at(s, i) == '"' {
		_, _, end := wholePart(s, i+1)
		if at(s, end) == '"' {
			if t.elem.read(p, s, i+1, t.elem, to) == failed {
				return failed
			}
			return end + 1
		}
	}
	text := p.standard(s, i, t.typ.Field(0).Type)
	if text == "" {
		return failed
	}
	err := json.Unmarshal(fmt.Appendf(nil, `{"V":%s}`, text), reflect.NewAt(t.typ, to).Interface())
	if mismatch, ok := err.(*json.UnmarshalTypeError); ok { //nolint:errorlint // a wrapped one has its text already
		mismatch.Field = ""
	}
	return p.after(i+len(text), err)
}
