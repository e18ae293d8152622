package rowtext

import (
	"encoding/base64"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
)

const secondsPerDay = 24 * 60 * 60

// A scalar converts texts to the type of one field. Its methods return null for what does not fit.
type scalar struct {
	path     []string
	typ      value.Type
	declared bool
	maxScale int // of a Decimal or a Time
	// maxWhole is how many digits a Decimal may have before the point.
	maxWhole  int
	separator string
	times     table.TimeReader
}

func newScalar(path []string, t value.Type, declared bool, opts Options) scalar {
	c := scalar{path: path, typ: t, declared: declared, maxScale: value.MaxDigits, maxWhole: value.MaxDigits, separator: opts.Separator}
	c.times.Order = t.Written
	if opts.FixedScale {
		c.maxScale, c.maxWhole = t.Scale, value.MaxDigits-t.Scale
	}
	return c
}

// short sets v to what shortNumber has read. If it reports false, the number may still fit.
func (c *scalar) short(v *value.Value, n int64, scale int, text string) bool {
	switch kind := c.typ.Kind; {
	case kind == value.Int && scale == 0:
		*v = value.OfInt(n).Spelled(text)
	case kind == value.Decimal && scale <= c.maxScale && len(text) <= c.maxWhole:
		*v = value.OfDecimal(decimal128.FromI64(n), scale).Spelled(text)
	case kind == value.Float && len(text) <= floatDigits && n != 0:
		// Both numbers are exact as floats, so their quotient is rounded correctly.
		*v = value.OfFloat(float64(n) / math.Pow10(scale)).Spelled(text)
	default:
		return false
	}
	return true
}

func (c *scalar) number(n numeral) value.Value {
	switch c.typ.Kind {
	case value.Int:
		if i, ok := n.integer(); ok {
			return value.OfInt(i)
		}
	case value.Decimal:
		digits, scale := n.digits()
		if exact, own, ok := n.exact(c.maxScale); ok && (digits == "" || len(digits)-scale <= c.maxWhole) {
			return value.OfDecimal(exact, own)
		}
	case value.Float:
		f, err := strconv.ParseFloat(n.text, 64)
		// A fraction is expected to be rounded, but an integer may be an ID.
		if err == nil && (c.declared || n.fraction != "" || n.exponent != "" || n.survivesFloat()) {
			return value.OfFloat(f)
		}
	}
	return value.Value{}
}

// moment gives a Date or a Time.
func (c *scalar) moment(m table.Moment) value.Value {
	switch {
	case c.typ.Kind == value.Time && clockScale(m.Time) <= c.maxScale:
		return value.OfTime(m.Time)
	case c.typ.Kind == value.Date && (!m.HasClock || c.declared && m.Time.Equal(m.Time.Truncate(24*time.Hour))):
		return value.OfDate(m.Time.Unix() / secondsPerDay)
	}
	return value.Value{}
}

// clockScale returns how many digits the fraction of a time's second needs.
func clockScale(t time.Time) int {
	nanos, scale := t.Nanosecond(), 9
	if nanos == 0 {
		return 0
	}
	for nanos%10 == 0 {
		nanos, scale = nanos/10, scale-1
	}
	return scale
}

// meansNull reports whether a text that is to be parsed is empty, or is a word for null that is not a value too.
func (c *scalar) meansNull(text string) bool {
	isValue := c.typ.Kind == value.Bytes || c.typ.Kind == value.Float && strings.EqualFold(text, "NaN")
	return text == "" || !isValue && table.IsNullWord(text)
}

// parse reads a Bool, a number, a Date, a Time or Bytes as people write them. The text has no spaces around it.
// If the text can be read in two ways, doubt is one of them, as for a type's Written.
func (c *scalar) parse(text string) (v value.Value, doubt string) {
	switch c.typ.Kind {
	case value.Bool:
		truth, ok := table.Truth(text)
		if ok && (c.declared || isTrueOrFalse(text)) {
			v = value.OfBool(truth)
		}
	case value.Int, value.Decimal, value.Float:
		v, doubt = c.parseNumber(text)
	case value.Date, value.Time:
		m, err := c.times.Read(text)
		if err == nil && !beyondNanos(text) {
			v = c.moment(m)
		} else if err == table.ErrDayOrMonth { //nolint:errorlint // it is never wrapped
			doubt = table.DayFirst
		}
	case value.Bytes:
		decoded, err := base64.StdEncoding.DecodeString(text)
		if err == nil {
			return value.OfBytes(string(decoded)), ""
		}
	}
	if c.declared || !c.isPlain(text) { // whoever declares a type wants 007 to become 7
		return v, doubt
	}
	return spelled(v, text), doubt
}

// isPlain reports whether a value's text means the same without its file and its column, unlike 1,125 and 01/02/2026.
func (c *scalar) isPlain(text string) bool {
	switch {
	case c.typ.Kind.IsNumber():
		_, ok := numeralOf(text)
		return ok && c.typ.Written != comma
	case c.typ.Kind == value.Bool:
		return true
	}
	return len(text) >= len(time.DateOnly) && text[len("2006")] == '-' && text[len("2006-01")] == '-'
}

// overturned is the doubt about a number that shows a decimal comma, where a point was presumed.
const overturned = "overturned"

func (c *scalar) parseNumber(text string) (v value.Value, doubt string) {
	separator := c.separator
	if c.declared && c.typ.Written != "" {
		separator = "" // the user has said what 1.234 means
	}
	r, ok := readingsOf(text, separator)
	switch {
	case !ok || !c.declared && (r.code || r.weak && c.typ.Kind == value.Int):
		return v, ""
	case c.typ.Written == comma:
		return c.number(r.ifComma), ""
	case r.mark == comma && c.typ.Maybe != "" && c.separator != ";" && c.separator != "":
		return v, overturned
	case c.typ.Written == point || !r.twoWays() || r.presumed || c.typ.Kind == value.Int && c.separator == ",":
		return c.number(r.ifPoint), ""
	}
	return v, point
}

// spelled leaves null as it is.
func spelled(v value.Value, text string) value.Value {
	if v.IsNull() {
		return v
	}
	return v.Spelled(text)
}

func isTrueOrFalse(text string) bool {
	return strings.EqualFold(text, "true") || strings.EqualFold(text, "false")
}

// isNonFinite reports whether a string of JSON is one that [value.AppendJSON] writes for a Float.
func isNonFinite(text string) bool { return text == "NaN" || text == "Infinity" || text == "-Infinity" }

// strictMoment reads the strings of JSON that are taken for a Date or a Time: 2024-12-31, and the times of RFC 3339.
func strictMoment(text string) (m table.Moment, ok bool) {
	layout := time.RFC3339
	switch {
	case len(text) == len(time.DateOnly):
		layout = time.DateOnly
	case len(text) <= len(time.DateTime) || text[len("2006-01-02T15")] != ':' || beyondNanos(text):
		return m, false
	case text[len(time.DateOnly)] == ' ':
		layout = time.DateTime + "Z07:00"
	}
	if sign := text[len(text)-len("+0100")]; layout != time.DateOnly && (sign == '+' || sign == '-') { // as strftime writes a zone
		layout = strings.Replace(layout, "07:00", "0700", 1)
	}
	t, err := time.ParseInLocation(layout, text, time.UTC)
	return table.Moment{Time: t, HasClock: layout != time.DateOnly, HasZone: layout != time.DateOnly}, err == nil
}

// beyondNanos reports whether a time has digits that package time would drop.
func beyondNanos(text string) bool {
	if len(text) <= len(time.DateTime+".999999999") {
		return false
	}
	_, fraction, _ := strings.Cut(text[len(time.DateTime):], ".")
	digits, _ := cutDigits(fraction)
	return len(strings.TrimRight(digits, "0")) > 9
}
