package arrowjson

import (
	"bytes"
	"fmt"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

const (
	secondsPerDay = 24 * 60 * 60
	// The calendar repeats after this many years, and days.
	yearsPerCycle, daysPerCycle = 400, 146097
)

// temporal returns nil for an array of anything but dates, times and their differences.
func temporal(a arrow.Array) appender {
	switch a := a.(type) {
	case *array.Date32:
		return quoted(a.Value, func(dst []byte, v arrow.Date32) []byte { return appendDate(dst, int64(v)) })
	case *array.Date64:
		return quoted(a.Value, func(dst []byte, v arrow.Date64) []byte {
			days, _ := divide(int64(v), 1000*secondsPerDay)
			return appendDate(dst, days)
		})
	case *array.Time32:
		unit := a.DataType().(*arrow.Time32Type).Unit
		return quoted(a.Value, func(dst []byte, v arrow.Time32) []byte { return AppendClock(dst, int64(v), unit) })
	case *array.Time64:
		unit := a.DataType().(*arrow.Time64Type).Unit
		return quoted(a.Value, func(dst []byte, v arrow.Time64) []byte { return AppendClock(dst, int64(v), unit) })
	case *array.Timestamp:
		t := a.DataType().(*arrow.TimestampType)
		return quoted(a.Value, func(dst []byte, v arrow.Timestamp) []byte { return appendTimestamp(dst, int64(v), t) })
	case *array.Duration:
		unit := a.DataType().(*arrow.DurationType).Unit.String()
		return quoted(a.Value, func(dst []byte, v arrow.Duration) []byte { return append(appendInt(dst, v), unit...) })
	case *array.MonthInterval:
		return each(a.Value, func(dst []byte, v arrow.MonthInterval) []byte { return fmt.Appendf(dst, `{"months":%d}`, v) })
	case *array.DayTimeInterval:
		return each(a.Value, func(dst []byte, v arrow.DayTimeInterval) []byte {
			return fmt.Appendf(dst, `{"days":%d,"milliseconds":%d}`, v.Days, v.Milliseconds)
		})
	case *array.MonthDayNanoInterval:
		return each(a.Value, func(dst []byte, v arrow.MonthDayNanoInterval) []byte {
			return fmt.Appendf(dst, `{"months":%d,"days":%d,"nanoseconds":%d}`, v.Months, v.Days, v.Nanoseconds)
		})
	}
	return nil
}

// divide rounds down, so that the rest is never negative.
func divide(n, by int64) (quotient, rest int64) {
	if n%by < 0 {
		return n/by - 1, n%by + by
	}
	return n / by, n % by
}

func perSecond(unit arrow.TimeUnit) int64 { return int64(time.Second / unit.Multiplier()) }

// appendPadded writes at least width digits.
func appendPadded(dst []byte, n uint64, width int) []byte {
	digits := 1
	for rest := n / 10; rest > 0; rest /= 10 {
		digits++
	}
	return appendUint(appendZeros(dst, width-digits), n)
}

// appendSign returns the size of n as well.
func appendSign(dst []byte, n int64) ([]byte, uint64) {
	if n < 0 {
		return append(dst, '-'), -uint64(n)
	}
	return dst, uint64(n)
}

// appendDate takes days since 1970. Whole cycles are set aside, since package time does not reach every timestamp.
func appendDate(dst []byte, days int64) []byte {
	cycles, days := divide(days, daysPerCycle)
	year, month, day := time.Unix(days*secondsPerDay, 0).UTC().Date()
	dst, years := appendSign(dst, int64(year)+cycles*yearsPerCycle)
	dst = append(appendPadded(dst, years, 4), '-')
	dst = append(appendPadded(dst, uint64(month), 2), '-')
	return appendPadded(dst, uint64(day), 2)
}

// AppendClock appends a time of day. It does not wrap at midnight: DuckDB, for one, has the time 24:00:00.
func AppendClock(dst []byte, sinceMidnight int64, unit arrow.TimeUnit) []byte {
	dst, ticks := appendSign(dst, sinceMidnight)
	seconds, fraction := ticks/uint64(perSecond(unit)), ticks%uint64(perSecond(unit))
	dst = append(appendPadded(dst, seconds/3600, 2), ':')
	dst = append(appendPadded(dst, seconds/60%60, 2), ':')
	dst = appendPadded(dst, seconds%60, 2)
	if fraction == 0 {
		return dst
	}
	return bytes.TrimRight(appendPadded(append(dst, '.'), fraction*uint64(unit.Multiplier()), 9), "0")
}

// appendTimestamp writes one with a zone as RFC 3339 does, in UTC, so that the
// text does not depend on which zones a machine knows.
func appendTimestamp(dst []byte, ticks int64, t *arrow.TimestampType) []byte {
	days, sinceMidnight := divide(ticks, secondsPerDay*perSecond(t.Unit))
	dst = appendDate(dst, days)
	if t.TimeZone == "" {
		return AppendClock(append(dst, ' '), sinceMidnight, t.Unit)
	}
	return append(AppendClock(append(dst, 'T'), sinceMidnight, t.Unit), 'Z')
}
