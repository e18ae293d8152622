package rowarrow

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"
	"unicode/utf8"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/arrowjson"
	"github.com/gfskit/gfskit/internal/format/value"
)

const millisPerDay = 24 * 60 * 60 * 1000

// scalar returns a getter whose errors complete a sentence about the column.
func scalar(a arrow.Array, t value.Type) getter {
	switch a := a.(type) {
	case *array.Boolean:
		return func(i int) (value.Value, error) { return value.OfBool(a.Value(i)), nil }
	case interface{ Value(int) string }:
		if t.Kind == value.JSON {
			return func(i int) (value.Value, error) { return jsonOf(a.Value(i)) }
		}
		return func(i int) (value.Value, error) { return textOf(a.Value(i)) }
	case interface{ Value(int) []byte }:
		return binaries(a.Value, t)
	}
	if found := number(a, t); found != nil {
		return found
	}
	if found := temporal(a); found != nil {
		return found
	}
	return func(int) (value.Value, error) {
		return value.Value{}, fmt.Errorf("has the type %v, which cannot be read here", a.DataType())
	}
}

func textOf(s string) (value.Value, error) {
	if !utf8.ValidString(s) {
		return value.Value{}, fmt.Errorf("has the string %.60q, which is not UTF-8", s)
	}
	return value.OfText(s), nil
}

// jsonOf puts a value on one line.
func jsonOf(s string) (value.Value, error) {
	var compact bytes.Buffer
	err := json.Compact(&compact, []byte(s))
	switch {
	case err != nil || !utf8.ValidString(s):
		return value.Value{}, fmt.Errorf("has %.60q, which is not JSON", s)
	case compact.String() == "null":
		return value.Value{}, nil
	}
	return value.OfJSON(compact.String()), nil
}

func binaries(at func(int) []byte, t value.Type) getter {
	return func(i int) (value.Value, error) {
		raw := at(i)
		if t.Stored == storedUUID && len(raw) == arrowdata.UUIDBytes {
			return value.OfText(string(arrowdata.AppendUUID(make([]byte, 0, 36), raw))), nil
		}
		return value.OfBytes(unsafe.String(unsafe.SliceData(raw), len(raw))), nil // as Arrow gives a string
	}
}

// number returns nil for an array of anything else.
func number(a arrow.Array, t value.Type) getter {
	switch a := a.(type) {
	case *array.Int8:
		return integers(a.Int8Values())
	case *array.Int16:
		return integers(a.Int16Values())
	case *array.Int32:
		return integers(a.Int32Values())
	case *array.Int64:
		if unit, ok := unitOf(t.Stored, "duration"); ok { // as Parquet has one
			return seconds(a.Int64Values(), unit)
		}
		return integers(a.Int64Values())
	case *array.Uint8:
		return integers(a.Uint8Values())
	case *array.Uint16:
		return integers(a.Uint16Values())
	case *array.Uint32:
		return integers(a.Uint32Values())
	case *array.Uint64:
		return func(i int) (value.Value, error) { return value.OfDecimal(decimal128.FromU64(a.Value(i)), 0), nil }
	case *array.Float16:
		return func(i int) (value.Value, error) { return value.OfFloat(arrowdata.Half(a.Value(i).Uint16())), nil }
	case *array.Float32:
		return func(i int) (value.Value, error) { return value.OfFloat(float64(a.Value(i))), nil }
	case *array.Float64:
		return func(i int) (value.Value, error) { return value.OfFloat(a.Value(i)), nil }
	case *array.Decimal128:
		scale := a.DataType().(arrow.DecimalType).GetScale()
		return func(i int) (value.Value, error) { return decimal(a.Value(i), scale) }
	case *array.Decimal256:
		scale := a.DataType().(arrow.DecimalType).GetScale()
		return func(i int) (value.Value, error) {
			words := a.Value(i).Array()
			if sign := uint64(int64(words[1]) >> 63); words[2] != sign || words[3] != sign {
				return value.Value{}, errDigits
			}
			return decimal(decimal128.New(int64(words[1]), words[0]), scale)
		}
	}
	return nil
}

func integers[N int8 | int16 | int32 | int64 | uint8 | uint16 | uint32](all []N) getter {
	return func(i int) (value.Value, error) { return value.OfInt(int64(all[i])), nil }
}

var errDigits = fmt.Errorf("has a decimal of more than %d digits, which is the limit", value.MaxDigits)

func decimal(n decimal128.Num, scale int32) (value.Value, error) {
	if !within(n, value.MaxDigits) {
		return value.Value{}, errDigits
	}
	return value.OfDecimal(n, int(scale)), nil
}

// within reports whether n has at most some digits. Arrow's FitsInPrecision is wrong for the least number.
func within(n decimal128.Num, digits int) bool {
	limit := decimal128.GetScaleMultiplier(digits)
	return n.Less(limit) && n.Greater(limit.Negate())
}

// temporal returns nil for an array of anything but dates, times and durations.
func temporal(a arrow.Array) getter {
	var unit arrow.TimeUnit
	if t, ok := a.DataType().(arrow.TemporalWithUnit); ok {
		unit = t.TimeUnit()
	}
	switch a := a.(type) {
	case *array.Date32:
		return func(i int) (value.Value, error) { return value.OfDate(int64(a.Value(i))), nil }
	case *array.Date64:
		return func(i int) (value.Value, error) {
			millis := int64(a.Value(i))
			days := millis / millisPerDay
			if millis%millisPerDay < 0 {
				days--
			}
			return value.OfDate(days), nil
		}
	case *array.Timestamp:
		tick, per := int64(unit.Multiplier()), perSecond(unit)
		return func(i int) (value.Value, error) {
			ticks := int64(a.Value(i))
			return value.OfTime(time.Unix(ticks/per, ticks%per*tick)), nil
		}
	case *array.Time32:
		return clocks(a.Time32Values(), unit)
	case *array.Time64:
		return clocks(a.Time64Values(), unit)
	case *array.Duration:
		return seconds(a.DurationValues(), unit)
	}
	return nil
}

func perSecond(unit arrow.TimeUnit) int64 { return int64(time.Second / unit.Multiplier()) }

func clocks[N arrow.Time32 | arrow.Time64](all []N, unit arrow.TimeUnit) getter {
	return func(i int) (value.Value, error) {
		return value.OfText(string(arrowjson.AppendClock(make([]byte, 0, 24), int64(all[i]), unit))), nil
	}
}

func seconds[N ~int64](all []N, unit arrow.TimeUnit) getter {
	return func(i int) (value.Value, error) {
		return value.OfDecimal(decimal128.FromI64(int64(all[i])), digits(unit)), nil
	}
}
