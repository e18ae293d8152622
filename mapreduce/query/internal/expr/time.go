package expr

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
)

const (
	secondsPerDay = 24 * 60 * 60
	nanoDigits    = 9
)

// parseTime takes a time without a zone to be in UTC.
func parseTime(reader *table.TimeReader, text string) (time.Time, error) {
	moment, err := reader.Read(strings.TrimSpace(text))
	if err != nil {
		return time.Time{}, fmt.Errorf("%.100q is not plainly a date or a time, as 2026-03-01 09:30:00 is", text)
	}
	return moment.Time, nil
}

func isTime(text string) bool {
	_, err := parseTime(new(table.TimeReader), text)
	return err == nil
}

// timeLiteral reads constant text as a Date if it is at midnight in UTC, and otherwise as a Time.
func timeLiteral(x *Expr) (*Expr, error) {
	t, err := parseTime(new(table.TimeReader), x.value().Text())
	if t.Unix()%secondsPerDay == 0 && t.Nanosecond() == 0 {
		return constant(value.OfDate(t.Unix()/secondsPerDay), value.Type{Kind: value.Date}, x.text), err
	}
	scale := len(strings.TrimRight(fmt.Sprintf("%09d", t.Nanosecond()), "0"))
	return constant(value.OfTime(t), value.Type{Kind: value.Time, Scale: scale}, x.text), err
}

// units has the digits that each is below a second.
var units = map[string]int{"s": 0, "ms": 3, "us": 6, "ns": 9}

// Without a unit, a number must be a time from 1980 to 2099 in one of them. No number is in two, since they are
// a thousand times apart, and a duration or a date such as 20260301 is in none. With one, any year of four digits will do.
const (
	usualFrom, usualTo = 315532800, 4102444800
	validFrom, validTo = -62135596800, 253402300800
	anyUnit            = -1
)

// sinceEpoch returns the Time that lies n units after the start of 1970.
func sinceEpoch(n value.Value, unit int) (value.Value, error) {
	f := value.ToFloat(n)
	for digits := 0; unit == anyUnit && digits <= nanoDigits; digits += 3 {
		seconds := f / math.Pow10(digits)
		if seconds >= usualFrom && seconds < usualTo {
			unit = digits
		}
	}
	switch seconds := f / math.Pow10(unit); {
	case unit == anyUnit:
		return value.Value{}, fmt.Errorf("the unit of %s is unclear, since it is no time from 1980 to 2099 in any; give 's', 'ms', 'us' or 'ns' as a second argument", value.AppendText(nil, n, floatType))
	case !(seconds >= validFrom && seconds < validTo):
		return value.Value{}, fmt.Errorf("%s is no time from the year 1 to 9999 in that unit", value.AppendText(nil, n, floatType))
	case n.Kind() == value.Int:
		perSecond := int64(math.Pow10(unit))
		return value.OfTime(time.Unix(n.Int()/perSecond, n.Int()%perSecond*(1e9/perSecond))), nil
	case n.Kind() == value.Float:
		// A float has no finer digits than microseconds at today's times.
		return value.OfTime(time.UnixMicro(int64(math.Round(seconds * 1e6)))), nil
	}
	digits, scale := value.Round(n, nanoDigits-unit, value.Floor).Decimal()
	exact := value.OfDecimal(digits, scale+unit)
	seconds, _ := value.ToInt(value.Round(exact, 0, value.Floor)) // all of these fit, as the range is checked
	fraction, _ := value.Subtract(exact, seconds)
	fraction, _ = value.Rescale(fraction, nanoDigits)
	nanoseconds, _ := fraction.Decimal()
	return value.OfTime(time.Unix(seconds.Int(), int64(nanoseconds.LowBits()))), nil
}

var timely = class{"a time", []value.Kind{value.Date, value.Time, value.Text, value.JSON, value.Int, value.Decimal, value.Float},
	"%[1]s would have to be a timestamp, a date, text or a number"}

func toTimestamp(args []*Expr) (*Expr, error) {
	x, unit := args[0], anyUnit
	if len(args) > 1 {
		var known bool
		unit, known = units[args[1].value().Text()]
		if !known || isTemporal(x) {
			return nil, fmt.Errorf("%s is not the unit of a number: 's', 'ms', 'us' or 'ns'; times are always in UTC", args[1].text)
		}
	}
	t := value.Type{Kind: value.Time, Scale: 6}
	switch {
	case x.Type.Kind == value.Time:
		return x, nil
	case unit == nanoDigits:
		t.Scale = nanoDigits
	}
	var reader table.TimeReader
	return unary(t, x, func(v value.Value) (value.Value, error) {
		switch {
		case v.Kind() == value.Date:
			return value.ToTime(v), nil
		case v.Kind().IsNumber():
			return sinceEpoch(v, unit)
		}
		text := strings.TrimSpace(textOf(v))
		n, isNumber := value.Value{}, !strings.ContainsAny(text[min(1, len(text)):], "-:/ ")
		if isNumber {
			n, isNumber = parseNumber(text)
		}
		if isNumber {
			return sinceEpoch(n, unit)
		}
		parsed, err := parseTime(&reader, text)
		return value.OfTime(parsed), err
	}), need(timely, x)
}

// ofTime builds a function of whatever timestamp() takes.
func ofTime(t value.Type, args []*Expr, f func(time.Time) value.Value) (*Expr, error) {
	x, err := toTimestamp(args)
	if err != nil {
		return nil, err
	}
	return unary(t, x, func(v value.Value) (value.Value, error) { return f(v.Time()), nil }), nil
}

func day(args []*Expr) (*Expr, error) {
	return ofTime(value.Type{Kind: value.Date}, args, func(t time.Time) value.Value {
		days := t.Unix() / secondsPerDay
		if t.Unix()%secondsPerDay < 0 {
			days--
		}
		return value.OfDate(days)
	})
}

// period names the hour or the month that a time lies in.
func period(layout string) builder {
	return func(args []*Expr) (*Expr, error) {
		var name buffer
		var from time.Time // the start of the hour for which name is right, since rows are often in order
		e, err := ofTime(textType, args, func(t time.Time) value.Value {
			if name == nil || t.Unix() < from.Unix() || t.Unix() >= from.Unix()+3600 {
				name, from = t.AppendFormat(name[:0], layout), t.Truncate(time.Hour)
			}
			return name.text()
		})
		if err != nil {
			return nil, err
		}
		e.period = layout
		return e, nil
	}
}

// checkPeriod refuses hour(ts) = 9, and hour(ts) < '2026-03-01 09:00', which as text would be false at 8 o'clock.
func checkPeriod(x *Expr, v value.Value) error {
	if x.period == "" || v.IsNull() {
		return nil
	}
	layout := x.period[:min(max(len(v.Text()), len("2006")), len(x.period))]
	t, err := time.Parse(layout, v.Text())
	if err == nil && t.Format(layout) == v.Text() {
		return nil
	}
	example := time.Date(2026, time.March, 1, 9, 0, 0, 0, time.UTC).Format(x.period)
	return fmt.Errorf("%s gives text such as '%s'; compare it with that form, or its last number as int(substr(%[1]s, -2))", x.text, example)
}

// epoch gives the seconds since the start of 1970, exactly.
func epoch(args []*Expr) (*Expr, error) {
	t := decimalType(6)
	if isTemporal(args[0]) {
		t.Scale = args[0].Type.Scale
	}
	return ofTime(t, args, func(at time.Time) value.Value {
		nanoseconds := decimal128.FromI64(at.Unix()).Mul(decimal128.FromI64(1e9)).Add(decimal128.FromI64(int64(at.Nanosecond())))
		return value.Canonical(value.OfDecimal(nanoseconds, nanoDigits), t)
	})
}
