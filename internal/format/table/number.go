package table

import (
	"errors"
	"fmt"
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

// plainNumber rewrites a number for strconv, which is left to refuse what is none.
func (p parser) plainNumber(cell string, whole bool) (string, error) {
	// Semicolons are the separator where the comma is decimal, and there a point may group thousands.
	pointIsDecimal := p.Decimal == '.' || p.Decimal == 0 && p.separator != ';'
	if !strings.ContainsFunc(cell, func(r rune) bool { return (r < '0' || r > '9') && r != '-' && (r != '.' || !pointIsDecimal) }) &&
		strings.Count(cell, ".") < 2 {
		return cell, nil
	}
	cell = signs.Replace(cell)
	rewrite := func(form *regexp.Regexp) string {
		if parts := form.FindStringSubmatch(cell); parts != nil {
			return ungrouped.Replace(parts[1]) + "." + parts[2] + parts[3]
		}
		return ""
	}
	point, comma := rewrite(withPoint), rewrite(withComma)
	switch {
	case point != "" && (p.Decimal == '.' || p.Decimal == 0 && (comma == "" || comma == point)):
		return point, nil
	case comma != "" && (p.Decimal == ',' || p.Decimal == 0 && point == ""):
		return comma, nil
	case point == "" && comma == "":
		return cell, nil
	case p.Decimal != 0:
		return "", fmt.Errorf("is not a number with %q as its decimal separator", p.Decimal)
	case pointIsDecimal && !strings.Contains(cell, ",") || whole && p.separator == ',':
		return point, nil
	}
	return "", errors.New("may have a decimal or a thousands separator; set CSVOptions.Decimal")
}
