package expr

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A buffer holds the text that one function last computed.
type buffer []byte

func (b buffer) text() value.Value { return value.OfText(unsafe.String(unsafe.SliceData(b), len(b))) }

func lower(args []*Expr) (*Expr, error) { return mapLetters(args[0], unicode.ToLower) }
func upper(args []*Expr) (*Expr, error) { return mapLetters(args[0], unicode.ToUpper) }

func mapLetters(x *Expr, f func(rune) rune) (*Expr, error) {
	var out buffer
	return unary(textType, x, func(v value.Value) (value.Value, error) {
		out = out[:0]
		for _, r := range v.Text() {
			out = utf8.AppendRune(out, f(r))
		}
		return out.text(), nil
	}), need(textual, x)
}

// trim removes spaces of every width, and as in SQL leaves tabs and line ends.
func trim(args []*Expr) (*Expr, error) {
	return unary(textType, args[0], func(v value.Value) (value.Value, error) {
		return value.OfText(strings.TrimFunc(v.Text(), func(r rune) bool { return unicode.Is(unicode.Zs, r) })), nil
	}), need(textual, args...)
}

func length(args []*Expr) (*Expr, error) {
	if args[0].Type.Kind == value.List {
		return unary(intType, args[0], func(v value.Value) (value.Value, error) { return value.OfInt(int64(len(v.Items()))), nil }), nil
	}
	return unary(intType, args[0], func(v value.Value) (value.Value, error) {
		return value.OfInt(int64(utf8.RuneCountInString(v.Text()))), nil
	}), need(textual, args...)
}

// substr counts characters from 1, or from the end if the place is negative. A negative length goes backwards.
func substr(args []*Expr) (*Expr, error) {
	const far = math.MaxInt32 // beyond any text, and safe to add to
	args = append(args, number(value.OfInt(2*far), ""))
	err := need(textual, args[0])
	if err != nil {
		return nil, err
	}
	var result value.Value
	return &Expr{Type: textType, eval: func(row value.Row) (*value.Value, error) {
		var given [3]*value.Value
		for i := range given {
			v, err := args[i].eval(row)
			if err != nil || v.IsNull() {
				return null, err
			}
			given[i] = v
		}
		text, from := given[0].Text(), max(-far, min(given[1].Int(), far))-1
		if from < -1 {
			from += int64(utf8.RuneCountInString(text)) + 1
		}
		to := from + max(-2*far, min(given[2].Int(), 2*far))
		result = value.OfText(text[offsetOf(text, min(from, to)):offsetOf(text, max(from, to))])
		return &result, nil
	}}, need(whole, args[1:]...)
}

// offsetOf returns the bytes that the first n characters take.
func offsetOf(text string, n int64) int {
	for offset := range text {
		if n <= 0 {
			return offset
		}
		n--
	}
	return len(text)
}

// concat takes values of any type, and passes over nulls.
func concat(args []*Expr) (*Expr, error) {
	var out buffer
	var result value.Value
	return &Expr{Type: textType, eval: func(row value.Row) (*value.Value, error) {
		out = out[:0]
		for _, arg := range args {
			v, err := arg.eval(row)
			if err != nil {
				return null, err
			}
			if v.Kind() == value.JSON {
				out = append(out, textOf(*v)...)
			} else {
				out = value.AppendText(out, *v, arg.Type)
			}
		}
		result = out.text()
		return &result, nil
	}}, nil
}

func textTest(test func(text, part string) bool) builder {
	return func(args []*Expr) (*Expr, error) {
		if args[0].Type.Kind == value.List {
			return nil, fmt.Errorf("%s is a list, not text; to look for an item, write %s in %[1]s", args[0].text, args[1].text)
		}
		return binary(boolType, args[0], args[1], func(a, b *value.Value) (*value.Value, error) {
			return boolean(test(a.Text(), b.Text())), nil
		}), need(textual, args...)
	}
}

func matches(args []*Expr) (*Expr, error) {
	if args[1].value().Kind() != value.Text {
		return nil, fmt.Errorf("matches takes a regular expression in quotes, not %s", args[1].text)
	}
	pattern, err := regexp.Compile(args[1].value().Text())
	if err != nil {
		return nil, err
	}
	return unary(boolType, args[0], func(v value.Value) (value.Value, error) {
		return value.OfBool(pattern.MatchString(v.Text())), nil
	}), need(textual, args[0])
}
