package expr

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/value"
)

// parseNumber gives an Int if the digits fit one, and otherwise a Decimal. With an exponent, and for NaN or inf, it gives a Float.
func parseNumber(text string) (_ value.Value, ok bool) {
	if strings.ContainsAny(text, "eEnN") {
		f, err := strconv.ParseFloat(text, 64)
		return value.OfFloat(f), err == nil
	}
	unsigned, negative := strings.CutPrefix(text, "-")
	if !negative {
		unsigned = strings.TrimPrefix(text, "+")
	}
	before, after, pointed := strings.Cut(unsigned, ".")
	var n decimal128.Num
	for _, part := range [...]string{before, after} {
		for _, c := range []byte(part) {
			if c-'0' > 9 {
				return value.Value{}, false
			}
			n = n.Mul(decimal128.FromU64(10)).Add(decimal128.FromU64(uint64(c - '0')))
		}
	}
	if len(before)+len(after) == 0 || len(strings.TrimLeft(before, "0"))+len(after) > value.MaxDigits {
		return value.Value{}, false
	}
	if negative {
		n = n.Negate()
	}
	exact := value.OfDecimal(n, len(after))
	i, fits := value.ToInt(exact)
	if fits && !pointed {
		return i, true
	}
	return exact, true
}

// textOf returns Text, and of JSON the content of a string or else the text.
func textOf(v value.Value) string {
	text := v.Text()
	if v.Kind() != value.JSON || !strings.HasPrefix(text, `"`) {
		return text
	}
	if !strings.Contains(text, `\`) {
		return text[1 : len(text)-1]
	}
	var content string
	_ = json.Unmarshal([]byte(text), &content) // its reader has checked it
	return content
}

var convertible = class{"a number or text", []value.Kind{value.Bool, value.Int, value.Decimal, value.Float, value.Text, value.JSON},
	"if it is a time, epoch(%[1]s) gives its seconds"}

// convertNumber reads x as a number of any kind, and lets f make one of type t of that.
func convertNumber(t value.Type, x *Expr, f func(value.Value) (value.Value, bool)) (*Expr, error) {
	return unary(t, x, func(v value.Value) (value.Value, error) {
		n, ok := v.Spelled(""), true
		switch v.Kind() {
		case value.Bool:
			n = value.OfInt(v.Int())
		case value.Text, value.JSON:
			n, ok = parseNumber(strings.TrimSpace(textOf(v)))
		}
		if !ok {
			return value.Value{}, fmt.Errorf("%.100q is not a number", textOf(v))
		}
		n, ok = f(n)
		if !ok {
			return value.Value{}, fmt.Errorf("%.100s does not fit the type %v", value.AppendText(nil, v, x.Type), t)
		}
		return n, nil
	}), need(convertible, x)
}

// toInt rounds as DuckDB's cast does: half of a Float goes to the even side, and that of a Decimal away from zero.
func toInt(args []*Expr) (*Expr, error) {
	return convertNumber(intType, args[0], func(n value.Value) (value.Value, bool) {
		if n.Kind() != value.Float {
			return value.ToInt(value.Round(n, 0, value.HalfAway))
		}
		f := math.RoundToEven(n.Float())
		return value.OfInt(int64(f)), f >= -1<<63 && f < 1<<63
	})
}

func toFloat(args []*Expr) (*Expr, error) {
	return convertNumber(floatType, args[0], func(n value.Value) (value.Value, bool) { return value.OfFloat(value.ToFloat(n)), true })
}

func toDecimal(args []*Expr) (*Expr, error) {
	scale, err := digitsOf(args)
	if err != nil {
		return nil, err
	}
	var digits buffer
	return convertNumber(decimalType(scale), args[0], func(n value.Value) (_ value.Value, ok bool) {
		if n.Kind() == value.Float {
			// Its shortest digits are the ones that were meant: 2.675, not 2.67499999999999982.
			digits = strconv.AppendFloat(digits[:0], n.Float(), 'f', -1, 64)
			if len(digits) > value.MaxDigits {
				digits = strconv.AppendFloat(digits[:0], n.Float(), 'f', scale, 64)
			}
			n, ok = parseNumber(digits.text().Text())
			if !ok || n.Kind() == value.Float {
				return n, false
			}
		}
		return value.Rescale(value.Round(n, scale, value.HalfAway), scale)
	})
}

func toText(args []*Expr) (*Expr, error) {
	var out buffer
	return unary(textType, args[0], func(v value.Value) (value.Value, error) {
		if v.Kind() == value.Text || v.Kind() == value.JSON {
			return value.OfText(textOf(v)), nil
		}
		out = value.AppendText(out[:0], v, args[0].Type)
		return out.text(), nil
	}), nil
}
