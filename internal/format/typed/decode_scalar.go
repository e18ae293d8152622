package typed

import (
	"encoding"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/bitutil"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// scalar returns nil if no value of the column would fit.
func (s site) scalar(column arrow.DataType) decoder {
	if column == arrowdata.UUID {
		return s.fromUUID()
	}
	switch t := column.(type) {
	case *arrow.BooleanType:
		if s.class == classBool {
			return decodeBools
		}
	case *arrow.StringType, *arrow.BinaryType:
		return fromBinary[int32](s, t.ID() == arrow.STRING)
	case *arrow.LargeStringType, *arrow.LargeBinaryType:
		return fromBinary[int64](s, t.ID() == arrow.LARGE_STRING)
	case *arrow.FixedSizeBinaryType:
		if s.class == classBytes && (s.Kind() == reflect.Slice || s.Len() == t.ByteWidth) {
			return eachFixed(t.ByteWidth, s.setBytes)
		}
	case arrow.DecimalType:
		return s.fromDecimal(t)
	case *arrow.Date32Type, arrow.TemporalWithUnit:
		return s.fromTemporal(t)
	default:
		return s.fromNumber(t.ID())
	}
	return nil
}

// fromUUID gives the bytes to a field that takes those, and the text to any other.
func (s site) fromUUID() decoder {
	set := setString
	switch {
	case s.class == classBytes:
		return s.scalar(&arrow.FixedSizeBinaryType{ByteWidth: arrowdata.UUIDBytes})
	case s.unmarshals && s.class != classTime:
		set = s.unmarshal
	case s.class != classString:
		return nil
	}
	var text []byte
	return eachFixed(arrowdata.UUIDBytes, func(raw []byte, to unsafe.Pointer) error {
		text = arrowdata.AppendUUID(text[:0], raw)
		return set(text, to)
	})
}

func setString(text []byte, to unsafe.Pointer) error {
	*(*string)(to) = string(text)
	return nil
}

func decodeBools(src span, dst target) error {
	bits := src.Buffer(1)
	for i := range src.N {
		*(*bool)(dst.at(i)) = bitutil.BitIsSet(bits, src.Start+i)
	}
	return nil
}

// A setter converts one value, and keeps none of its memory.
type setter[V any] func(value V, to unsafe.Pointer) error

func each[W any](set setter[W]) decoder {
	return func(src span, dst target) error {
		for i, value := range words[W](src, src.N) {
			if err := set(value, dst.at(i)); err != nil {
				return err
			}
		}
		return nil
	}
}

func eachFixed(width int, set setter[[]byte]) decoder {
	return func(src span, dst target) error {
		data := src.Buffer(1)[src.Start*width:]
		for i := range src.N {
			if err := set(data[i*width:][:width], dst.at(i)); err != nil {
				return err
			}
		}
		return nil
	}
}

func eachBinary[O int32 | int64](set setter[[]byte]) decoder {
	return func(src span, dst target) error {
		offsets, data := words[O](src, src.N+1), src.Buffer(2)
		for i := range src.N {
			if err := set(data[offsets[i]:offsets[i+1]:offsets[i+1]], dst.at(i)); err != nil {
				return err
			}
		}
		return nil
	}
}

// fromBinary takes binary columns for text too, since some writers do not mark their strings.
func fromBinary[O int32 | int64](s site, isText bool) decoder {
	switch {
	case s.unmarshals && (isText || s.class != classBytes):
		return eachBinary[O](s.unmarshal)
	case s.class == classBytes:
		return eachBinary[O](s.setBytes)
	case s.class == classString:
		return decodeStrings[O]
	}
	return nil
}

func decodeStrings[O int32 | int64](src span, dst target) error {
	offsets := words[O](src, src.N+1)
	first := offsets[0]
	all := string(src.Buffer(2)[first:offsets[src.N]])
	for i := range src.N {
		*(*string)(dst.at(i)) = all[offsets[i]-first : offsets[i+1]-first]
	}
	return nil
}

func (s site) setBytes(value []byte, to unsafe.Pointer) error {
	switch {
	case s.Kind() == reflect.Slice:
		*(*[]byte)(to) = append([]byte{}, value...)
	case len(value) == s.Len():
		copy(unsafe.Slice((*byte)(to), len(value)), value)
	default:
		return s.misfit(fmt.Sprintf("%d bytes", len(value)))
	}
	return nil
}

func (s site) unmarshal(text []byte, to unsafe.Pointer) error {
	if err := reflect.NewAt(s.Type, to).Interface().(encoding.TextUnmarshaler).UnmarshalText(text); err != nil {
		return fmt.Errorf("%w: %w", s.misfit(fmt.Sprintf("%.60q", text)), err)
	}
	return nil
}
