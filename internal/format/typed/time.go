package typed

import (
	"fmt"
	"math"
	"time"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
)

const secondsPerDay = 24 * 60 * 60

func (s site) fromTemporal(column arrow.DataType) decoder {
	switch id := column.ID(); {
	case s.class == classTime && id == arrow.DATE32:
		return each(func(days int32, to unsafe.Pointer) error {
			*(*time.Time)(to) = time.Unix(int64(days)*secondsPerDay, 0).UTC()
			return nil
		})
	case s.class == classTime && id == arrow.TIMESTAMP, s.class == classDuration && (id == arrow.TIME64 || id == arrow.DURATION):
		return fromCount[int64](s, column.(arrow.TemporalWithUnit).TimeUnit())
	case s.class == classDuration && id == arrow.TIME32:
		return fromCount[int32](s, column.(arrow.TemporalWithUnit).TimeUnit())
	case s.class == classInteger && id == arrow.DURATION:
		return fromInteger[int64](s)
	}
	return nil
}

// fromCount reads counts of a unit as durations, or as times since 1970. Times are
// in UTC, also those without a zone, so that they are the same on every machine.
func fromCount[S integer](s site, unit arrow.TimeUnit) decoder {
	nanos := int64(unit.Multiplier())
	perSecond := int64(time.Second) / nanos
	isDuration, most := s.class == classDuration, math.MaxInt64/nanos
	least := math.MinInt64 / nanos
	return each(func(value S, to unsafe.Pointer) error {
		count := int64(value)
		switch {
		case (count < 0) != (value < 0), isDuration && (count < least || count > most):
			return s.misfit(fmt.Sprint(value, unit.String()))
		case isDuration:
			*(*int64)(to) = count * nanos
		default:
			*(*time.Time)(to) = time.Unix(count/perSecond, count%perSecond*nanos).UTC()
		}
		return nil
	})
}

// wallSeconds counts from 1970 to what a clock in the time's own zone shows.
func wallSeconds(t time.Time) int64 {
	_, offset := t.Zone()
	return t.Unix() + int64(offset)
}

func (b *builder) forDate() {
	b.setType(arrow.FixedWidthTypes.Date32)
	b.addValue = func(p unsafe.Pointer) error {
		seconds := wallSeconds(*(*time.Time)(p))
		days := seconds / secondsPerDay
		if seconds%secondsPerDay < 0 {
			days--
		}
		if days != int64(int32(days)) {
			return b.misfit(*(*time.Time)(p))
		}
		appendWord(b, int32(days))
		return nil
	}
}

// forTime defaults to microseconds: Spark reads no finer unit, and nanoseconds reach only from 1678 to 2262.
func (b *builder) forTime() {
	t := &arrow.TimestampType{Unit: b.tag.unitOr(arrow.Microsecond), TimeZone: "UTC"}
	if b.tag.local {
		t.TimeZone = ""
	}
	b.setType(t)
	nanos := uint32(t.Unit.Multiplier())
	perSecond := int64(time.Second) / int64(nanos)
	least, most := math.MinInt64/perSecond, math.MaxInt64/perSecond-1
	b.addValue = func(p unsafe.Pointer) error {
		value := *(*time.Time)(p)
		seconds, fraction := value.Unix(), uint32(value.Nanosecond())
		if b.tag.local {
			seconds = wallSeconds(value)
		}
		if seconds < least || seconds > most {
			return b.misfit(value)
		}
		if fraction%nanos != 0 && !b.tag.hasUnit {
			b.batch.cut = b.shape
		}
		appendWord(b, seconds*perSecond+int64(fraction/nanos))
		return nil
	}
}

func (b *builder) forDuration() {
	unit := b.tag.unitOr(arrow.Nanosecond)
	b.setType(&arrow.DurationType{Unit: unit})
	b.addValue = func(p unsafe.Pointer) error {
		appendWord(b, *(*time.Duration)(p)/unit.Multiplier())
		return nil
	}
}
