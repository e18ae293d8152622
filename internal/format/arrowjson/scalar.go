package arrowjson

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// An appender appends the value at an index of its array.
type appender func(dst []byte, i int) ([]byte, error)

// each makes an appender of a format that cannot fail.
func each[T any](value func(int) T, format func([]byte, T) []byte) appender {
	return func(dst []byte, i int) ([]byte, error) { return format(dst, value(i)), nil }
}

// quoted makes strings of a format whose text needs no escapes.
func quoted[T any](value func(int) T, format func([]byte, T) []byte) appender {
	return each(value, func(dst []byte, v T) []byte { return append(format(append(dst, '"'), v), '"') })
}

func scalar(a arrow.Array) appender {
	switch a := a.(type) {
	case *array.Boolean:
		return each(a.Value, strconv.AppendBool)
	case interface{ Value(int) string }:
		return func(dst []byte, i int) ([]byte, error) { return appendString(dst, a.Value(i)) }
	case interface{ Value(int) []byte }:
		return quoted(a.Value, base64.StdEncoding.AppendEncode)
	}
	if found := number(a); found != nil {
		return found
	}
	if found := temporal(a); found != nil {
		return found
	}
	return func(dst []byte, _ int) ([]byte, error) {
		return dst, fmt.Errorf("its type, %v, is not supported", a.DataType())
	}
}

func appendString(dst []byte, s string) ([]byte, error) {
	if !utf8.ValidString(s) {
		return dst, errors.New("a string is not UTF-8; make the column binary")
	}
	if strings.ContainsFunc(s, needsEscape) {
		escaped, err := json.Marshal(s)
		return append(dst, escaped...), err
	}
	return append(append(append(dst, '"'), s...), '"'), nil
}

// needsEscape includes the two separators at which some readers end a line.
func needsEscape(r rune) bool {
	return r < ' ' || r == '"' || r == '\\' || r == '\u2028' || r == '\u2029'
}
