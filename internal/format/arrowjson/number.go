package arrowjson

import (
	"bytes"
	"math"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/decimal256"
	"github.com/apache/arrow/go/v15/arrow/float16"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// number returns nil for an array of anything else.
func number(a arrow.Array) appender {
	switch a := a.(type) {
	case *array.Int8:
		return each(a.Value, appendInt)
	case *array.Int16:
		return each(a.Value, appendInt)
	case *array.Int32:
		return each(a.Value, appendInt)
	case *array.Int64:
		return each(a.Value, appendInt)
	case *array.Uint8:
		return each(a.Value, appendUint)
	case *array.Uint16:
		return each(a.Value, appendUint)
	case *array.Uint32:
		return each(a.Value, appendUint)
	case *array.Uint64:
		return each(a.Value, appendUint)
	case *array.Float16:
		return each(a.Value, func(dst []byte, v float16.Num) []byte { return appendFloat(dst, arrowdata.Half(v.Uint16()), 64) })
	case *array.Float32:
		return each(a.Value, func(dst []byte, v float32) []byte { return appendFloat(dst, float64(v), 32) })
	case *array.Float64:
		return each(a.Value, func(dst []byte, v float64) []byte { return appendFloat(dst, v, 64) })
	case *array.Decimal128:
		scale := a.DataType().(*arrow.Decimal128Type).Scale
		return quoted(a.Value, func(dst []byte, v decimal128.Num) []byte {
			return appendDecimal(dst, []uint64{v.LowBits(), uint64(v.HighBits())}, int(scale))
		})
	case *array.Decimal256:
		scale := a.DataType().(*arrow.Decimal256Type).Scale
		return quoted(a.Value, func(dst []byte, v decimal256.Num) []byte {
			words := v.Array()
			return appendDecimal(dst, words[:], int(scale))
		})
	}
	return nil
}

func appendInt[T ~int8 | ~int16 | ~int32 | ~int64](dst []byte, v T) []byte {
	return strconv.AppendInt(dst, int64(v), 10)
}

func appendUint[T uint8 | uint16 | uint32 | uint64](dst []byte, v T) []byte {
	return strconv.AppendUint(dst, uint64(v), 10)
}

// appendFloat writes the shortest text that reads back as v. JSON has no number for the first three.
func appendFloat(dst []byte, v float64, bits int) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return append(dst, `"NaN"`...)
	case math.IsInf(v, 1):
		return append(dst, `"Infinity"`...)
	case math.IsInf(v, -1):
		return append(dst, `"-Infinity"`...)
	case size != 0 && size < 1e-6 || size >= 1e21:
		return strconv.AppendFloat(dst, v, 'e', -1, bits)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, bits)
}

// maxScale is the most digits that a decimal has. A larger scale is written as an exponent, not as zeros.
const maxScale = 76

// appendDecimal takes an integer in two's complement, lowest word first. A fraction ends at its last digit that is not 0.
func appendDecimal(dst []byte, words []uint64, scale int) []byte {
	digits, negative := bytes.CutPrefix(appendWords(make([]byte, 0, 80), words), []byte("-"))
	if negative {
		dst = append(dst, '-')
	}
	switch {
	case string(digits) == "0":
		return append(dst, '0')
	case scale > maxScale || scale < -maxScale:
		return strconv.AppendInt(append(append(dst, digits...), 'e'), int64(-scale), 10)
	case scale <= 0:
		return appendZeros(append(dst, digits...), -scale)
	case len(digits) > scale:
		point := len(digits) - scale
		dst = append(append(append(dst, digits[:point]...), '.'), digits[point:]...)
	default:
		dst = append(appendZeros(append(dst, "0."...), scale-len(digits)), digits...)
	}
	return bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte("."))
}

func appendZeros(dst []byte, n int) []byte {
	for range n {
		dst = append(dst, '0')
	}
	return dst
}

func appendWords(dst []byte, words []uint64) []byte {
	raw := arrow.Uint64Traits.CastToBytes(words)
	if n, ok := arrowdata.Small(raw); ok {
		return strconv.AppendInt(dst, n, 10)
	}
	return arrowdata.Big(raw, true).Append(dst, 10)
}
