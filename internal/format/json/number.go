package json

import (
	"math"
	"strconv"
	"strings"
	"unsafe"
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// digits appends the run of digits at i to n, which may wrap around.
func digits(s string, i int, n uint64) (_ uint64, end int) {
	for ; uint(i) < uint(len(s)) && isDigit(s[i]); i++ {
		n = n*10 + uint64(s[i]-'0')
	}
	return n, i
}

// skipDigits requires at least one.
func skipDigits(s string, i int) int {
	_, end := digits(s, i, 0)
	if end == i {
		return failed
	}
	return end
}

// scanNumber checks a number of standard JSON.
func scanNumber(s string, i int) int {
	if at(s, i) == '-' {
		i++
	}
	if at(s, i) == '0' {
		i++
	} else {
		i = skipDigits(s, i)
	}
	if at(s, i) == '.' {
		i = skipDigits(s, i+1)
	}
	if !isExponent(at(s, i)) {
		return i
	}
	if sign := at(s, i+1); sign == '+' || sign == '-' {
		i++
	}
	return skipDigits(s, i+1)
}

func isExponent(c byte) bool { return c|0x20 == 'e' }

// nonFiniteAt returns the word at i if it is one of Python's for a float that JSON lacks.
func nonFiniteAt(s string, i int) string {
	for _, word := range [...]string{"NaN", "Infinity", "-Infinity"} {
		if strings.HasPrefix(s[i:], word) {
			return word
		}
	}
	return ""
}

// numberAt returns the text of the number at i, finite or not, or "" if there is none.
func numberAt(s string, i int) string {
	end := scanNumber(s, i)
	if end == failed {
		return nonFiniteAt(s, i)
	}
	return s[i:end]
}

// wholePart reads the sign and the digits that start a number. It fails if they are malformed.
func wholePart(s string, i int) (negative bool, n uint64, end int) {
	negative = at(s, i) == '-'
	if negative {
		i++
	}
	n, end = digits(s, i, 0)
	if end == i || s[i] == '0' && end > i+1 {
		return false, 0, failed
	}
	return negative, n, end
}

// safeDigits is how many digits any uint64 has room for.
const safeDigits = 19

type integer interface {
	int8 | int16 | int32 | int64 | int | uint8 | uint16 | uint32 | uint64 | uint | uintptr
}

func readInteger[N integer](p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	negative, n, end := wholePart(s, i)
	ok := end != failed
	if next := at(s, end); ok && (end-i > safeDigits || next == '.' || isExponent(next)) {
		text := numberAt(s, i)
		n, ok = exactMagnitude(text)
		end = i + len(text)
	}
	value := N(n)
	if negative {
		value = -value
		ok = ok && ^N(0) < 0 && value <= 0 && -uint64(value) == n
	} else {
		ok = ok && value >= 0 && uint64(value) == n
	}
	if !ok {
		return p.other(s, i, t, to)
	}
	*(*N)(to) = value
	return end
}

// exactMagnitude works on the digits of a finite number, since a float64 would round
// them. It reports false if the number is not whole, or is too large for a uint64.
func exactMagnitude(number string) (n uint64, ok bool) {
	mantissa, exponent := strings.TrimPrefix(number, "-"), "0"
	if e := strings.IndexAny(mantissa, "eE"); e >= 0 {
		mantissa, exponent = mantissa[:e], mantissa[e+1:]
	}
	whole, fraction, _ := strings.Cut(mantissa, ".")
	all := whole + fraction
	significant := strings.TrimRight(all, "0")
	if significant == "" {
		return 0, number != ""
	}
	power, err := strconv.ParseInt(exponent, 10, 32)
	if err != nil {
		return 0, false
	}
	power += int64(len(whole) - len(significant))
	n, err = strconv.ParseUint(significant, 10, 64)
	for ; power > 0 && err == nil && n <= math.MaxUint64/10; power-- {
		n *= 10
	}
	return n, err == nil && power == 0
}

// A float64 holds any integer of floatDigits digits, and each of powersOfTen, exactly.
const floatDigits = 15

var powersOfTen = [floatDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseFloat fails if there is no number at i, or one too large.
func parseFloat(s string, i int) (f float64, end int) {
	negative, n, end := wholePart(s, i)
	decimals := 0
	if point := end; at(s, point) == '.' {
		n, end = digits(s, point+1, n)
		decimals = end - point - 1
	}
	if end == failed || end-i > floatDigits || s[end-1] == '.' || isExponent(at(s, end)) {
		return parseAnyFloat(s, i, 64)
	}
	f = float64(int64(n)) / powersOfTen[decimals] // one operation on exact values is rounded correctly
	if negative {
		f = -f
	}
	return f, end
}

func parseAnyFloat(s string, i, bits int) (f float64, end int) {
	text := numberAt(s, i)
	if text == "" {
		return 0, failed
	}
	f, err := strconv.ParseFloat(text, bits)
	if err != nil {
		return 0, failed
	}
	return f, i + len(text)
}

func readFloat64(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	f, end := parseFloat(s, i)
	if end == failed {
		return p.other(s, i, t, to)
	}
	*(*float64)(to) = f
	return end
}

func readFloat32(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	f, end := parseAnyFloat(s, i, 32)
	if end == failed {
		return p.other(s, i, t, to)
	}
	*(*float32)(to) = float32(f)
	return end
}

// losesDigits reports whether text is an integer that f does not hold, or is not printed as.
func losesDigits(text string, f float64) bool {
	if len(text) <= floatDigits || strings.ContainsAny(text, ".eE") {
		return false
	}
	return strconv.FormatFloat(f, 'f', 0, 64) != text || strconv.FormatFloat(f, 'f', -1, 64) != text
}
