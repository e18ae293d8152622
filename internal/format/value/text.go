package value

import (
	"encoding/base64"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/format/json"
)

const secondsPerDay = 24 * 60 * 60

// AppendText appends a cell's text, which is empty for null. A value that has a spelling keeps it.
// Bytes are in base64, a Time is as in RFC 3339, and a List or a Struct is JSON.
func AppendText(dst []byte, v Value, t Type) []byte {
	if v.text != "" && v.kind != Bytes && v.kind != Null {
		return append(dst, v.text...)
	}
	return appendPlain(dst, v, t)
}

// appendPlain pays no heed to a spelling.
func appendPlain(dst []byte, v Value, t Type) []byte {
	switch v.kind {
	case Bool:
		return strconv.AppendBool(dst, v.Bool())
	case Int:
		return strconv.AppendInt(dst, v.Int(), 10)
	case Decimal:
		return appendDecimal(dst, v)
	case Float:
		return appendFloat(dst, v.Float(), t)
	case Bytes:
		return base64.StdEncoding.AppendEncode(dst, []byte(v.text))
	case Date:
		return time.Unix(v.Int()*secondsPerDay, 0).UTC().AppendFormat(dst, time.DateOnly)
	case Time:
		if strings.HasPrefix(t.Stored, "timestamp[") && !strings.Contains(t.Stored, "tz=") {
			return v.Time().AppendFormat(dst, "2006-01-02T15:04:05.999999999") // its file gives it no zone
		}
		return v.Time().AppendFormat(dst, time.RFC3339Nano)
	case List, Struct:
		return AppendJSON(dst, v, t)
	}
	return dst
}

// AppendJSON appends a value as JSON. A number keeps its spelling if JSON allows that. A Decimal is
// a number with all of its digits. NaN and the infinities are strings, since JSON has no number for them.
func AppendJSON(dst []byte, v Value, t Type) []byte {
	switch {
	case v.kind == Null:
		return append(dst, "null"...)
	case v.kind == JSON, v.kind.IsNumber() && isJSONNumber(v.text):
		return append(dst, v.text...)
	case v.kind == Text, (v.kind == Date || v.kind == Time) && v.text != "":
		return json.AppendString(dst, v.text)
	case v.kind == Bytes, v.kind == Date, v.kind == Time, v.kind == Float && !isFinite(v.Float()):
		return append(appendPlain(append(dst, '"'), v, t), '"')
	case v.kind == List:
		dst = append(dst, '[')
		for i, item := range v.Items() {
			dst = AppendJSON(appendComma(dst, i), item, *t.Elem)
		}
		return append(dst, ']')
	case v.kind == Struct:
		dst = append(dst, '{')
		for i, member := range v.Items() {
			dst = append(json.AppendString(appendComma(dst, i), t.Fields[i].Name), ':')
			dst = AppendJSON(dst, member, t.Fields[i].Type)
		}
		return append(dst, '}')
	}
	return appendPlain(dst, v, t)
}

// appendComma appends the one before item i, if there is one.
func appendComma(dst []byte, i int) []byte {
	if i == 0 {
		return dst
	}
	return append(dst, ',')
}

func isJSONNumber(s string) bool {
	s = strings.TrimPrefix(s, "-")
	rest, ok := cutDigits(s)
	if !ok || s[0] == '0' && len(s)-len(rest) > 1 {
		return false
	}
	if strings.HasPrefix(rest, ".") {
		rest, ok = cutDigits(rest[1:])
	}
	if ok && len(rest) > 1 && (rest[0] == 'e' || rest[0] == 'E') {
		if rest[1] == '+' || rest[1] == '-' {
			rest = rest[1:]
		}
		rest, ok = cutDigits(rest[1:])
	}
	return ok && rest == ""
}

// cutDigits returns what follows the digits that s starts with, and whether there are any.
func cutDigits(s string) (rest string, found bool) {
	i := 0
	for i < len(s) && s[i]-'0' <= 9 {
		i++
	}
	return s[i:], i > 0
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// appendFloat writes the shortest digits that read back as f. A whole number ends in .0, so that it is not read as an Int.
func appendFloat(dst []byte, f float64, t Type) []byte {
	bits := 64
	if t.Stored == "float32" {
		bits = 32
	}
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size != 0 && size < 1e-6 || size >= 1e16:
		return strconv.AppendFloat(dst, f, 'e', -1, bits)
	case f == math.Trunc(f):
		return strconv.AppendFloat(dst, f, 'f', 1, bits)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, bits)
}

// appendDecimal writes every digit of the value's own scale, such as 1.50.
func appendDecimal(dst []byte, v Value) []byte {
	n, scale := v.Decimal()
	if n.Sign() < 0 {
		dst, n = append(dst, '-'), n.Negate()
	}
	start := len(dst)
	dst = appendDigits(dst, n)
	if scale == 0 {
		return dst
	}
	for len(dst)-start <= scale {
		dst = slices.Insert(dst, start, '0')
	}
	return slices.Insert(dst, len(dst)-scale, '.')
}

// appendDigits takes a number that is not negative.
func appendDigits(dst []byte, n digits) []byte {
	if n.HighBits() == 0 {
		return strconv.AppendUint(dst, n.LowBits(), 10)
	}
	rest, last := dropDigit(n)
	return append(appendDigits(dst, rest), '0'+byte(last))
}
