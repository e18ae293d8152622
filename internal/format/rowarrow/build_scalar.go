package rowarrow

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/value"
)

// An encoder appends a value that is not null, as it lies in an array. It reports whether the array's type holds it exactly.
type encoder func(dst []byte, v value.Value) ([]byte, bool)

// encoderOf takes a field that [arrowField] has made of t.
func encoderOf(t value.Type, field arrow.Field) encoder {
	switch {
	case arrowdata.IsJSON(field):
		return jsonEncoder(t)
	case arrowdata.IsUUID(field):
		return encodeUUID
	}
	switch stored := field.Type.(type) {
	case *arrow.NullType:
		return func(dst []byte, _ value.Value) ([]byte, bool) { return dst, false }
	case *arrow.BooleanType:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			return append(dst, byte(v.Int())), v.Kind() == value.Bool
		}
	case *arrow.StringType:
		return encodeText
	case *arrow.BinaryType:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			return append(dst, v.Text()...), v.Kind() == value.Bytes
		}
	case *arrow.FixedSizeBinaryType:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			return append(dst, v.Text()...), v.Kind() == value.Bytes && len(v.Text()) == stored.ByteWidth
		}
	case *arrow.Float32Type:
		return encodeFloat32
	case *arrow.Float64Type:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			f, ok := floatOf(v)
			return binary.LittleEndian.AppendUint64(dst, math.Float64bits(f)), ok
		}
	case *arrow.Decimal128Type:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			n, ok := scaled(v, int(stored.Scale))
			dst = binary.LittleEndian.AppendUint64(dst, n.LowBits())
			return binary.LittleEndian.AppendUint64(dst, uint64(n.HighBits())), ok && within(n, int(stored.Precision))
		}
	case *arrow.Uint64Type:
		return func(dst []byte, v value.Value) ([]byte, bool) {
			n, ok := scaled(v, 0)
			return binary.LittleEndian.AppendUint64(dst, n.LowBits()), ok && n.HighBits() == 0
		}
	}
	return integerEncoder(field.Type.(arrow.FixedWidthDataType))
}

// integerEncoder is for every type whose values are counts of something.
func integerEncoder(t arrow.FixedWidthDataType) encoder {
	count, width := counterOf(t), t.BitWidth()/8
	most := int64(math.MaxInt64) >> (64 - t.BitWidth())
	least := -most - 1
	if arrow.IsUnsignedInteger(t.ID()) {
		least, most = 0, 2*most+1
	}
	return func(dst []byte, v value.Value) ([]byte, bool) {
		n, ok := count(v)
		return binary.LittleEndian.AppendUint64(dst, uint64(n))[:len(dst)+width], ok && n >= least && n <= most
	}
}

func counterOf(t arrow.DataType) func(value.Value) (int64, bool) {
	scale := 0
	switch t := t.(type) {
	case *arrow.Date32Type:
		return func(v value.Value) (int64, bool) { return v.Int(), v.Kind() == value.Date }
	case *arrow.TimestampType:
		return func(v value.Value) (int64, bool) { return ticksOf(v, t.Unit) }
	case *arrow.DurationType:
		scale = digits(t.Unit)
	case arrow.TemporalWithUnit:
		return func(v value.Value) (int64, bool) { return clockOf(v, t.TimeUnit()) }
	}
	return func(v value.Value) (int64, bool) {
		n, ok := scaled(v, scale)
		return int64(n.LowBits()), ok && n.HighBits() == int64(n.LowBits())>>63
	}
}

// scaled returns the digits that an Int or a Decimal has with some after its point.
func scaled(v value.Value, scale int) (n decimal128.Num, ok bool) {
	if v.Kind() == value.Int || v.Kind() == value.Decimal {
		v, ok = value.Rescale(v, scale)
		n, _ = v.Decimal()
	}
	return n, ok
}

// floatOf takes an Int or a Decimal if the float prints as the same number, as 0.1 does.
func floatOf(v value.Value) (float64, bool) {
	if v.Kind() == value.Float || !v.Kind().IsNumber() {
		return v.Float(), v.Kind() == value.Float
	}
	f := value.ToFloat(v)
	n, scale := v.Decimal()
	if v.Kind() == value.Int {
		n, scale = decimal128.FromI64(v.Int()), 0
	}
	const alwaysKept = 15 // digits
	if within(n, alwaysKept) {
		return f, true
	}
	exact := new(big.Rat).SetFrac(n.BigInt(), decimal128.GetScaleMultiplier(scale).BigInt())
	printed, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'e', -1, 64))
	return f, exact.Cmp(printed) == 0 || exact.Cmp(new(big.Rat).SetFloat64(f)) == 0
}

func encodeFloat32(dst []byte, v value.Value) ([]byte, bool) {
	f, ok := floatOf(v)
	narrow := float32(f)
	if ok && float64(narrow) != f && !math.IsNaN(f) { // such as 0.1, which comes back from text with 64 bits
		printed, _ := strconv.ParseFloat(strconv.FormatFloat(float64(narrow), 'e', -1, 32), 64)
		ok = printed == f
	}
	return binary.LittleEndian.AppendUint32(dst, math.Float32bits(narrow)), ok
}

// ticksOf takes a Time, or a Date as its midnight.
func ticksOf(v value.Value, unit arrow.TimeUnit) (int64, bool) {
	at, tick := value.ToTime(v).Time(), int64(unit.Multiplier())
	nanos := int64(at.Nanosecond())
	n := decimal128.FromI64(at.Unix()).Mul(decimal128.FromI64(perSecond(unit))).Add(decimal128.FromI64(nanos / tick))
	fits := n.HighBits() == int64(n.LowBits())>>63 && nanos%tick == 0
	return int64(n.LowBits()), fits && (v.Kind() == value.Time || v.Kind() == value.Date)
}

// clockOf takes a time of day, which may be 24:00:00.
func clockOf(v value.Value, unit arrow.TimeUnit) (int64, bool) {
	if v.Text() == "24:00:00" {
		return int64(24 * time.Hour / unit.Multiplier()), true
	}
	at, err := time.Parse(time.TimeOnly, v.Text())
	since := at.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC))
	const longest = len("00:00:00.123456789") // Parse drops further digits
	return int64(since / unit.Multiplier()), err == nil && len(v.Text()) <= longest && since%unit.Multiplier() == 0
}

func encodeText(dst []byte, v value.Value) ([]byte, bool) {
	if v.Kind() == value.Date || v.Kind() == value.Time { // which [value.Unify] counts as text
		return value.AppendText(dst, v, value.Type{}), true
	}
	return append(dst, v.Text()...), v.Kind() == value.Text && utf8.ValidString(v.Text())
}

func encodeUUID(dst []byte, v value.Value) ([]byte, bool) {
	raw, err := hex.DecodeString(strings.ReplaceAll(v.Text(), "-", ""))
	ok := err == nil && len(raw) == arrowdata.UUIDBytes && strings.EqualFold(string(arrowdata.AppendUUID(nil, raw)), v.Text())
	return append(dst, raw...), ok
}

func jsonEncoder(t value.Type) encoder {
	return func(dst []byte, v value.Value) ([]byte, bool) {
		if v.Kind() == value.List || v.Kind() == value.Struct && len(v.Items()) > 0 { // whose type is not known
			return dst, false
		}
		all := value.AppendJSON(dst, v, t)
		return all, utf8.Valid(all[len(dst):])
	}
}
