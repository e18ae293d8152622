package table

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

var (
	signs     = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "’", "'")
	ungrouped = strings.NewReplacer(",", "", ".", "", " ", "", "'", "")
	// The whole part, in groups or not; the fraction; the exponent.
	withPoint = regexp.MustCompile(`^([-+]?(?:[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|(?:[, ']\d{3})+)|\d*))(?:\.(\d*))?([eE][-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^([-+]?(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d*))(?:,(\d*))?([eE][-+]?\d+)?$`)
)

var errTwoWays = errors.New("may have a decimal or a thousands separator; set CSVOptions.Decimal")

// numberSetter reads the usual numbers itself, and leaves all others to setNumber.
func (p parser) numberSetter(field reflect.Value) setter {
	other := filled(func(cell string) error { return p.setNumber(field, cell) })
	switch {
	case field.CanInt():
		return func(cell string) error {
			if n, decimals, ok := shortNumber(cell, 0); ok && decimals == 0 && !field.OverflowInt(n) {
				field.SetInt(n)
				return nil
			}
			return other(cell)
		}
	case field.Kind() != reflect.Float64:
		return other
	}
	// Where the mark is only presumed to be a comma, three decimals may be thousands.
	mark, presumed := byte('.'), !p.pointIsDecimal() && p.Decimal == 0
	if !p.pointIsDecimal() {
		mark = ','
	}
	return func(cell string) error {
		// Both numbers are exact as floats, so their quotient is rounded correctly.
		if n, decimals, ok := shortNumber(cell, mark); ok && n != 0 && (decimals != 3 || !presumed) {
			field.SetFloat(float64(n) / math.Pow10(decimals))
			return nil
		}
		return other(cell)
	}
}

// shortNumber reads a minus and up to 15 digits, of which some follow a decimal mark.
func shortNumber(cell string, mark byte) (n int64, decimals int, ok bool) {
	digits, negative := strings.CutPrefix(cell, "-")
	if digits == "" || len(digits) > 15 {
		return 0, 0, false
	}
	for i := range len(digits) {
		switch c := digits[i]; {
		case c-'0' <= 9:
			n = 10*n + int64(c-'0')
		case c == mark && decimals == 0 && i > 0 && i+1 < len(digits):
			decimals = len(digits) - i - 1
		default:
			return 0, 0, false
		}
	}
	if negative {
		n = -n
	}
	return n, decimals, true
}

// Semicolons are the separator where the comma is decimal, and there a point may group thousands.
func (p parser) pointIsDecimal() bool {
	return p.Decimal == '.' || p.Decimal == 0 && p.separator != ";"
}

// PlainNumber rewrites a cell's number with no groups, and a point as its decimal mark. It
// returns what is no number as it is, but for its kinds of minus and space. It fails for one such as 1,234.
func PlainNumber(cell, separator string) (string, error) {
	return parser{separator: separator}.plainNumber(cell, false)
}

func (p parser) setNumber(field reflect.Value, cell string) error {
	plain, err := p.plainNumber(cell, !field.CanFloat())
	if err != nil {
		return err
	}
	bits, kind := field.Type().Bits(), "a whole number"
	if whole, fraction, _ := strings.Cut(plain, "."); !field.CanFloat() && strings.Trim(fraction, "0") == "" {
		plain = whole
	}
	switch {
	case field.CanInt():
		var n int64
		n, err = strconv.ParseInt(plain, 10, bits)
		field.SetInt(n)
	case field.CanUint():
		var n uint64
		n, err = strconv.ParseUint(strings.TrimPrefix(plain, "+"), 10, bits)
		field.SetUint(n)
		kind = "a whole number from 0"
	default:
		var n float64
		n, err = strconv.ParseFloat(plain, bits)
		field.SetFloat(n)
		kind = "a number"
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return fmt.Errorf("is out of the range of %s", field.Type())
	case err != nil:
		return errors.New("is not " + kind)
	}
	return nil
}

// Readings returns a cell's number if its decimal mark is a point, and if it is a comma. Each has
// no groups, and has a point even if no digit follows. It is empty if the cell cannot be read in that way.
func Readings(cell string) (point, comma string) {
	cell = signs.Replace(cell)
	rewrite := func(form *regexp.Regexp) string {
		if parts := form.FindStringSubmatch(cell); parts != nil {
			return ungrouped.Replace(parts[1]) + "." + parts[2] + parts[3]
		}
		return ""
	}
	return rewrite(withPoint), rewrite(withComma)
}

// plainNumber rewrites a number for strconv, which is left to refuse what is none.
func (p parser) plainNumber(cell string, whole bool) (string, error) {
	pointIsDecimal := p.pointIsDecimal()
	if !strings.ContainsFunc(cell, func(r rune) bool { return (r < '0' || r > '9') && r != '-' && (r != '.' || !pointIsDecimal) }) &&
		strings.Count(cell, ".") < 2 {
		return cell, nil
	}
	cell = signs.Replace(cell)
	point, comma := Readings(cell)
	switch {
	case point != "" && (p.Decimal == '.' || p.Decimal == 0 && (comma == "" || comma == point)):
		return point, nil
	case comma != "" && (p.Decimal == ',' || p.Decimal == 0 && point == ""):
		return comma, nil
	case point == "" && comma == "":
		return cell, nil
	case p.Decimal != 0:
		return "", fmt.Errorf("is not a number with %q as its decimal separator", p.Decimal)
	case pointIsDecimal && !strings.Contains(cell, ",") || whole && p.separator == ",":
		return point, nil
	}
	return "", errTwoWays
}
