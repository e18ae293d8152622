package typed

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// maxPrecision is that of Arrow's decimal128, and the most that Spark and DuckDB take.
const maxPrecision = 38

// A tag has the options that follow a column's name.
type tag struct {
	optional         bool
	date, local      bool
	hasUnit          bool
	unit             arrow.TimeUnit
	precision, scale int // of a decimal, if precision is not zero
}

var (
	tagOption     = regexp.MustCompile(`[^,(]+(\([^)]*\))?|\(`)
	decimalOption = regexp.MustCompile(`^decimal\( *(\d{1,3}) *, *(\d{1,3}) *\)$`)
	unitOptions   = map[string]arrow.TimeUnit{"millis": arrow.Millisecond, "micros": arrow.Microsecond, "nanos": arrow.Nanosecond}
)

// parseTag's errors complete a sentence whose subject is the tag.
func parseTag(text string) (column string, t tag, err error) {
	column, options, _ := strings.Cut(text, ",")
	for _, option := range tagOption.FindAllString(options, -1) {
		option = strings.TrimSpace(option)
		unit, isUnit := unitOptions[option]
		switch digits := decimalOption.FindStringSubmatch(option); {
		case option == "optional":
			t.optional = true
		case option == "date":
			t.date = true
		case option == "local":
			t.local = true
		case isUnit && t.hasUnit:
			return "", t, errors.New("has two units")
		case isUnit:
			t.hasUnit, t.unit = true, unit
		case digits != nil:
			t.precision, _ = strconv.Atoi(digits[1]) // the pattern admits only digits
			t.scale, _ = strconv.Atoi(digits[2])
			if t.precision < 1 || t.precision > maxPrecision || t.scale > t.precision {
				return "", t, fmt.Errorf("has %s, but a decimal has 1 to %d digits, and no more than those after the point", option, maxPrecision)
			}
		default:
			return "", t, fmt.Errorf("has the option %q; there are optional, date, local, millis, micros, nanos and decimal(DIGITS,SCALE)", option)
		}
	}
	return column, t, nil
}

// check refuses an option that would do nothing for a shape.
func (t tag) check(s *shape) error {
	var reason string
	switch isNumber := s.class == classInteger || s.class == classFloat || s.class == classString || s.class == classOpaque; {
	case (t.date || t.local) && s.class != classTime:
		reason = "date and local are for a time.Time"
	case t.date && (t.local || t.hasUnit):
		reason = "a date has no zone and no unit"
	case t.hasUnit && s.class != classTime && s.class != classDuration:
		reason = "a unit is for a time.Time or a time.Duration"
	case t.precision > 0 && !isNumber:
		reason = "decimal is for a number, a string or a type with a text form"
	default:
		return nil
	}
	return fmt.Errorf("the tag of %v does not suit it: %s", s, reason)
}

func (t tag) unitOr(otherwise arrow.TimeUnit) arrow.TimeUnit {
	if t.hasUnit {
		return t.unit
	}
	return otherwise
}
