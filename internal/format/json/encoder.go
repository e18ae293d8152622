package json

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// An Encoder makes lines of values of type T, byte for byte as an Encoder of encoding/json does that
// does not escape HTML. It writes the usual types itself, and leaves the others to that. It is for one goroutine.
type Encoder[T any] struct {
	printer
	record T
	value  reflect.Value // of record
	write  writeFunc
}

// NewEncoder returns an encoder for any number of values.
func NewEncoder[T any]() *Encoder[T] {
	e := &Encoder[T]{write: writers{}.of(reflect.TypeFor[T]())}
	e.value = reflect.ValueOf(&e.record).Elem()
	e.library = json.NewEncoder(&e.libraryOutput)
	e.library.SetEscapeHTML(false)
	return e
}

// Encode returns a line with its LF, which is valid until the next call.
func (e *Encoder[T]) Encode(record T) ([]byte, error) {
	e.record, e.err = record, nil
	e.line = append(e.write(&e.printer, e.line[:0], e.value), '\n')
	if e.err != nil {
		return nil, explainNonFinite(e.value, e.err)
	}
	return e.line, nil
}

type printer struct {
	line          []byte
	err           error // the line's first
	library       *json.Encoder
	libraryOutput bytes.Buffer
}

// A writeFunc appends a value, which is addressable.
type writeFunc func(p *printer, dst []byte, v reflect.Value) []byte

func (p *printer) byLibrary(dst []byte, v reflect.Value) []byte {
	p.libraryOutput.Reset()
	if p.err == nil {
		p.err = p.library.Encode(v.Addr().Interface())
	}
	return append(dst, bytes.TrimSuffix(p.libraryOutput.Bytes(), []byte("\n"))...)
}

// writers holds the plan of each type that has been met.
type writers map[reflect.Type]writeFunc

func (w writers) of(typ reflect.Type) writeFunc {
	if w[typ] == nil {
		w[typ] = (*printer).byLibrary // for where the type contains itself, since the library detects cycles
		w[typ] = w.plan(typ)
	}
	return w[typ]
}

func (w writers) plan(typ reflect.Type) writeFunc {
	if typ == reflect.TypeFor[time.Time]() {
		return writeTime
	}
	if has[json.Marshaler](typ) || has[encoding.TextMarshaler](typ) || typ == reflect.TypeFor[json.Number]() {
		return (*printer).byLibrary
	}
	switch zero := reflect.Zero(typ); {
	case zero.CanInt():
		return func(_ *printer, dst []byte, v reflect.Value) []byte { return strconv.AppendInt(dst, v.Int(), 10) }
	case zero.CanUint():
		return func(_ *printer, dst []byte, v reflect.Value) []byte { return strconv.AppendUint(dst, v.Uint(), 10) }
	case zero.CanFloat():
		return floatWriter(typ.Bits())
	case typ.Kind() == reflect.Bool:
		return func(_ *printer, dst []byte, v reflect.Value) []byte { return strconv.AppendBool(dst, v.Bool()) }
	case typ.Kind() == reflect.String:
		return func(_ *printer, dst []byte, v reflect.Value) []byte { return AppendString(dst, v.String()) }
	case typ.Kind() == reflect.Pointer:
		return pointerWriter(w.of(typ.Elem()))
	case typ.Kind() == reflect.Slice && typ.Elem().Kind() != reflect.Uint8:
		return sliceWriter(w.of(typ.Elem()))
	case typ.Kind() == reflect.Struct:
		return w.structWriter(typ)
	}
	return (*printer).byLibrary
}

func writeTime(p *printer, dst []byte, v reflect.Value) []byte {
	stamp, _ := reflect.TypeAssert[*time.Time](v.Addr())
	text, err := stamp.AppendText(append(dst, '"'))
	if err != nil {
		return p.byLibrary(dst, v)
	}
	return append(text, '"')
}

// floatWriter keeps well within the range that encoding/json writes with no exponent.
func floatWriter(bits int) writeFunc {
	return func(p *printer, dst []byte, v reflect.Value) []byte {
		if size := math.Abs(v.Float()); size == 0 || size > 1e-5 && size < 1e20 {
			return strconv.AppendFloat(dst, v.Float(), 'f', -1, bits)
		}
		return p.byLibrary(dst, v)
	}
}

func pointerWriter(elem writeFunc) writeFunc {
	return func(p *printer, dst []byte, v reflect.Value) []byte {
		if v.IsNil() {
			return append(dst, "null"...)
		}
		return elem(p, dst, v.Elem())
	}
}

func sliceWriter(elem writeFunc) writeFunc {
	return func(p *printer, dst []byte, v reflect.Value) []byte {
		if v.IsNil() {
			return append(dst, "null"...)
		}
		dst = append(dst, '[')
		for i := range v.Len() {
			dst = append(elem(p, dst, v.Index(i)), ',')
		}
		return closeList(dst, ']')
	}
}

// closeList puts the closing bracket in place of the comma after the last item, if there is an item.
func closeList(dst []byte, closing byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, closing)
}

func (w writers) structWriter(typ reflect.Type) writeFunc {
	type member struct {
		key       string
		index     []int
		omitEmpty bool
		write     writeFunc
	}
	var members []member
	for _, f := range fieldsOf(typ) {
		if f.quoted || f.omitZero || !typ.FieldByIndex(f.index).IsExported() {
			return (*printer).byLibrary
		}
		members = append(members, member{`"` + f.name + `":`, f.index, f.omitEmpty, w.of(f.typ)})
	}
	return func(p *printer, dst []byte, v reflect.Value) []byte {
		dst = append(dst, '{')
		for i := range members {
			m := &members[i]
			value, behindNil := v.FieldByIndexErr(m.index)
			if behindNil != nil || m.omitEmpty && isEmpty(value) {
				continue
			}
			dst = append(m.write(p, append(dst, m.key...), value), ',')
		}
		return closeList(dst, '}')
	}
}

func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Map, reflect.Slice:
		return v.Len() == 0
	case reflect.Struct, reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return false
	}
	return v.IsZero()
}

// AppendString appends s in quotes, with the escapes that it needs.
func AppendString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for {
		plain := skipPlain(s, 0)
		dst, s = append(dst, s[:plain]...), s[plain:]
		if s == "" {
			return append(dst, '"')
		}
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case size > 1 && r != '\u2028' && r != '\u2029': // those two end a line in JavaScript
			dst = append(dst, s[:size]...)
		case strings.IndexByte(escapedBytes, s[0]) >= 0:
			dst = append(dst, '\\', escapeLetters[strings.IndexByte(escapedBytes, s[0])])
		default:
			dst = fmt.Appendf(dst, `\u%04x`, r)
		}
		s = s[size:]
	}
}
