package typed

import (
	"fmt"
	"math"
	"reflect"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

type integer interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

type float interface{ float32 | float64 }

// numberType returns the Arrow type with the same layout as a Go number.
func numberType(t reflect.Type) arrow.DataType {
	p := arrow.PrimitiveTypes
	bySize := map[uintptr]arrow.DataType{4: p.Float32, 8: p.Float64}
	if zero := reflect.Zero(t); zero.CanInt() {
		bySize = map[uintptr]arrow.DataType{1: p.Int8, 2: p.Int16, 4: p.Int32, 8: p.Int64}
	} else if zero.CanUint() {
		bySize = map[uintptr]arrow.DataType{1: p.Uint8, 2: p.Uint16, 4: p.Uint32, 8: p.Uint64}
	}
	return bySize[t.Size()]
}

func (s site) fromNumber(column arrow.Type) decoder {
	switch column {
	case arrow.INT8:
		return fromInteger[int8](s)
	case arrow.INT16:
		return fromInteger[int16](s)
	case arrow.INT32:
		return fromInteger[int32](s)
	case arrow.INT64:
		return fromInteger[int64](s)
	case arrow.UINT8:
		return fromInteger[uint8](s)
	case arrow.UINT16:
		return fromInteger[uint16](s)
	case arrow.UINT32:
		return fromInteger[uint32](s)
	case arrow.UINT64:
		return fromInteger[uint64](s)
	case arrow.FLOAT16:
		return fromHalf(fromFloat[float32](s))
	case arrow.FLOAT32:
		return fromFloat[float32](s)
	case arrow.FLOAT64:
		return fromFloat[float64](s)
	}
	return nil
}

func fromInteger[S integer](s site) decoder {
	switch {
	case s.class == classDuration || s.class == classTime && s.tag.hasUnit:
		return fromCount[S](s, s.tag.unitOr(arrow.Nanosecond))
	case s.class == classInteger && s.tag.scale > 0:
		return viaText[S](s.setDigits)
	case s.class == classInteger || s.class == classFloat:
		return exactly[S](s)
	case s.class == classOpaque && s.unmarshals:
		return viaText[S](s.unmarshal)
	}
	return nil
}

func viaText[S integer](set setter[[]byte]) decoder {
	var text []byte
	return each(func(value S, to unsafe.Pointer) error {
		text = fmt.Append(text[:0], value)
		return set(text, to)
	})
}

// fromFloat fills integers too, since pandas makes floats of a column of integers that has a null.
func fromFloat[S float](s site) decoder {
	switch {
	case s.Kind() == reflect.Float32:
		return round[S, float32](s)
	case s.Kind() == reflect.Float64:
		return round[S, float64](s)
	case s.class == classInteger && s.tag.scale == 0:
		return exactly[S](s)
	}
	return nil
}

// round refuses only a number that would become infinite.
func round[S, D float](s site) decoder {
	return func(src span, dst target) error {
		for i, value := range words[S](src, src.N) {
			if math.IsInf(float64(D(value)), 0) && !math.IsInf(float64(value), 0) {
				return s.misfit(value)
			}
			*(*D)(dst.at(i)) = D(value)
		}
		return nil
	}
}

func exactly[S integer | float](s site) decoder {
	switch numberType(s.Type).ID() {
	case arrow.INT8:
		return convert[S, int8](s)
	case arrow.INT16:
		return convert[S, int16](s)
	case arrow.INT32:
		return convert[S, int32](s)
	case arrow.INT64:
		return convert[S, int64](s)
	case arrow.UINT8:
		return convert[S, uint8](s)
	case arrow.UINT16:
		return convert[S, uint16](s)
	case arrow.UINT32:
		return convert[S, uint32](s)
	case arrow.UINT64:
		return convert[S, uint64](s)
	case arrow.FLOAT32:
		return convert[S, float32](s)
	}
	return convert[S, float64](s)
}

// convert refuses a number that would change.
func convert[S, D integer | float](s site) decoder {
	// Some processors turn a float that is too large into the largest integer, which rounds back to that float.
	limit := math.Inf(1)
	if isFloat[S]() {
		limit = beyond[D]()
	} else if isFloat[D]() {
		limit = beyond[S]()
	}
	return func(src span, dst target) error {
		for i, value := range words[S](src, src.N) {
			result := D(value)
			if S(result) != value || (result < 0) != (value < 0) || isFloat[S]() != isFloat[D]() && float64(result) >= limit {
				return s.misfit(value)
			}
			*(*D)(dst.at(i)) = result
		}
		return nil
	}
}

func isFloat[N integer | float]() bool { return N(1)/2 != 0 }

// beyond returns the power of two after the largest integer of a type.
func beyond[N integer | float]() float64 {
	var zero N
	bits := 8 * int(unsafe.Sizeof(zero))
	if zero-1 < 0 {
		bits--
	}
	return math.Ldexp(1, bits)
}

// fromHalf widens the numbers for a decoder of float32, which may be nil.
func fromHalf(decode decoder) decoder {
	if decode == nil {
		return nil
	}
	return func(src span, dst target) error {
		wide := make([]float32, src.N)
		for i, bits := range words[uint16](src, src.N) {
			wide[i] = float32(arrowdata.Half(bits))
		}
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.Float32Traits.CastToBytes(wide))}
		return decode(arrowdata.RangeOf(array.NewData(nil, src.N, buffers, nil, 0, 0), 0, src.N), dst)
	}
}
