package rowtext

import (
	"math"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/value"
)

const (
	// shortDigits is how many digits any int64 has room for.
	shortDigits = 18
	// A float64 holds any number of floatDigits digits, and is never printed with more than printedDigits.
	floatDigits, printedDigits = 15, 17
	// Amounts of money, and times in seconds, have fewer digits after the point than floatDecimals.
	floatDecimals = 9
	// Beyond floatScale places from the point, a float64 has fewer digits or none.
	floatScale = 290
)

// shortNumber reads the usual number at i: a minus, and a few digits of which some may follow
// a decimal mark, with no zero in front and no exponent. For any other, end is json.Failed.
func shortNumber(s string, i int, mark byte) (n int64, scale, end int) {
	negative := i < len(s) && s[i] == '-'
	if negative {
		i++
	}
	n, end = appendDigits(0, s, i)
	if end == i || s[i] == '0' && end > i+1 {
		return 0, 0, json.Failed
	}
	if point := end; point < len(s) && s[point] == mark {
		n, end = appendDigits(n, s, point+1)
		scale = end - point - 1
	}
	if end-i > shortDigits || end < len(s) && (s[end]|0x20 == 'e') || s[end-1] == mark {
		return 0, 0, json.Failed
	}
	if negative {
		n = -n
	}
	return n, scale, end
}

func appendDigits(n int64, s string, i int) (_ int64, end int) {
	for ; uint(i) < uint(len(s)) && s[i]-'0' <= 9; i++ {
		n = 10*n + int64(s[i]-'0')
	}
	return n, i
}

// A numeral is a number in any of its forms, with a point as its decimal mark.
type numeral struct {
	text            string
	whole, fraction string
	exponent        string // what follows the e
	nonFinite       bool
}

func numeralOf(text string) (n numeral, ok bool) {
	n.text = text
	if text != "" && (text[0] == '-' || text[0] == '+') {
		text = text[1:]
	}
	n.whole, text = cutDigits(text)
	if rest, found := strings.CutPrefix(text, "."); found {
		n.fraction, text = cutDigits(rest)
	}
	if n.whole == "" && n.fraction == "" {
		_, err := strconv.ParseFloat(n.text, 64) // without a digit, it takes only NaN and the infinities
		n.nonFinite = true
		return n, err == nil
	}
	if text == "" {
		return n, true
	}
	n.exponent = text[1:]
	_, err := strconv.ParseInt(n.exponent, 10, 32)
	return n, err == nil && text[0]|0x20 == 'e'
}

func cutDigits(s string) (digits, rest string) {
	_, end := appendDigits(0, s, 0)
	return s[:end], s[end:]
}

// digits returns those from the first that is not zero, and how many places the point lies before their end.
func (n numeral) digits() (digits string, scale int) {
	exponent := 0
	if n.exponent != "" {
		exponent, _ = strconv.Atoi(n.exponent) // numeralOf has checked it
	}
	return strings.TrimLeft(n.whole+n.fraction, "0"), len(n.fraction) - exponent
}

// exact returns the number as a Decimal. To stay within a scale it drops zeros at the end, but no other digit.
func (n numeral) exact(maxScale int) (_ decimal128.Num, scale int, ok bool) {
	digits, scale := n.digits()
	for scale > maxScale && strings.HasSuffix(digits, "0") {
		digits, scale = digits[:len(digits)-1], scale-1
	}
	if digits == "" {
		scale = min(max(scale, 0), maxScale)
	}
	if n.nonFinite || scale > maxScale || len(digits)-min(scale, 0) > value.MaxDigits {
		return decimal128.Num{}, 0, false
	}
	var sum decimal128.Num
	for _, digit := range digits {
		sum = sum.Mul(decimal128.FromU64(10)).Add(decimal128.FromU64(uint64(digit - '0')))
	}
	if scale < 0 {
		sum, scale = sum.IncreaseScaleBy(int32(-scale)), 0
	}
	if n.text[0] == '-' {
		sum = sum.Negate()
	}
	return sum, scale, true
}

// survivesFloat reports whether a float64 gives the number back with all of its digits.
func (n numeral) survivesFloat() bool {
	digits, scale := n.digits()
	inRange := max(scale, len(digits)-scale) < floatScale
	digits = strings.TrimRight(digits, "0")
	switch {
	case digits == "", len(digits) <= floatDigits && inRange:
		return true
	case len(digits) > printedDigits && n.exponent == "": // with an exponent, numpy prints 19
		return false
	}
	f, _ := strconv.ParseFloat(n.text, 64) // an infinity has no digits
	printsAs := func(decimals int) bool {
		mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(f), 'e', decimals, 64), "e")
		return strings.Replace(mantissa, ".", "", 1) == digits
	}
	return printsAs(-1) || printsAs(len(digits)-1)
}

// An extent is what the numbers of a column need.
type extent struct {
	wholeDigits, scale int
	fraction           bool // one has a fraction or an exponent
	beyondInt          bool
	nonFinite          bool
	printedFloat       bool // one looks as only a float is printed
	beyondFloat        bool // one would lose digits as a float
}

func (e *extent) add(n numeral) {
	if n.nonFinite {
		e.nonFinite = true
		return
	}
	digits, scale := n.digits()
	e.wholeDigits, e.scale = max(e.wholeDigits, len(digits)-scale), max(e.scale, scale)
	e.fraction = e.fraction || n.fraction != "" || n.exponent != ""
	switch {
	case n.exponent != "":
		e.printedFloat, e.beyondFloat = true, e.beyondFloat || !n.survivesFloat()
	case !n.survivesFloat():
		e.beyondFloat = true
	case scale >= floatDecimals && len(strings.TrimRight(digits, "0")) > floatDigits:
		e.printedFloat = true
	}
	if len(digits)-scale > shortDigits {
		_, fits := n.integer()
		e.beyondInt = e.beyondInt || !fits
		e.beyondFloat = e.beyondFloat || n.exponent == "" && len(digits)-scale > value.MaxDigits
	}
}

// kind is Null if no kind holds all of the numbers.
func (e *extent) kind() value.Kind {
	exact := !e.nonFinite && e.wholeDigits+e.scale <= value.MaxDigits
	switch {
	case !e.beyondFloat && (e.printedFloat || !exact):
		return value.Float
	case !exact:
		return value.Null
	case e.fraction || e.beyondInt:
		return value.Decimal
	}
	return value.Int
}

func (n numeral) integer() (int64, bool) {
	whole, _, ok := n.exact(0)
	i := int64(whole.LowBits())
	return i, ok && whole == decimal128.FromI64(i)
}
