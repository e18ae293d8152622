package parquet

import (
	"encoding/binary"
	"math"
	"math/big"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// A widener gives values another type. It refuses a value that would not be the same in that
// type, so a narrower one will do as well, for as long as the values fit.
type widener func(values) values

// A recoder converts one value, and reports whether it is still the same.
type recoder func(to, value []byte) bool

// newWidener takes the type that the field's values are meant to have, which lie in memory as its own do.
func newWidener(f *field, have, want arrow.DataType) widener {
	lose := func(value []byte) {
		one := newValues(widthOf(f.Type))
		one.add(value)
		text := array.MakeFromData(leafData(f.Type, one, nil, 0)).ValueStr(0)
		refuse("the column %q has the type %v, and its value %.60q does not fit %v", f.path, have, text, want)
	}
	if f.onlyNulls() { // and the field is not nullable, so there can be no rows
		return func(values) values { return newValues(widthOf(want)) }
	}
	if have == arrowdata.UUID {
		return uuidTexts
	}
	if isBytes(have) && isBytes(want) {
		return func(from values) values { return recut(from, want, lose) }
	}
	recode, width := newRecoder(have, want), widthOf(want)
	if recode == nil {
		refuse("the column %q has the type %v, which cannot be read as %v", f.path, have, want)
	}
	return func(from values) values {
		to := values{width: width, data: make([]byte, from.len()*width)}
		for i := range from.len() {
			if !recode(to.at(i), from.at(i)) {
				lose(from.at(i))
			}
		}
		return to
	}
}

func isBytes(t arrow.DataType) bool {
	return arrow.IsBaseBinary(t.ID()) || t.ID() == arrow.FIXED_SIZE_BINARY && widthOf(t) > 0
}

func isText(t arrow.DataType) bool { return t.ID() == arrow.STRING || t.ID() == arrow.LARGE_STRING }

func uuidTexts(from values) values {
	to := newValues(0)
	var text []byte
	for i := range from.len() {
		text = arrowdata.AppendUUID(text[:0], from.at(i))
		to.add(text)
	}
	return to
}

// recut converts among strings, binaries, and binaries of a fixed size. Their bytes stay where they are.
func recut(from values, want arrow.DataType, lose func([]byte)) values {
	to := newValues(widthOf(want))
	to.data = from.data
	for i := range from.len() {
		value := from.at(i)
		if to.width > 0 && len(value) != to.width || isText(want) && !utf8.Valid(value) {
			lose(value)
		}
		if to.width == 0 {
			to.offsets = append(to.offsets, int32(from.start(i+1)))
		}
	}
	return to
}

// newRecoder returns nil for types that have nothing in common.
func newRecoder(have, want arrow.DataType) recoder {
	from, isExact := scaleOf(have)
	to, _ := scaleOf(want)
	isFloat, toFloat := arrow.IsFloating(have.ID()), want.ID() == arrow.FLOAT32 || want.ID() == arrow.FLOAT64
	switch {
	case isExact && from.family == to.family:
		return rescale(&from, &to)
	case isFloat && toFloat:
		return func(out, value []byte) bool {
			f := floatOf(value)
			return putFloat(out, f) == f || math.IsNaN(f)
		}
	case from.family == quantities && toFloat:
		return exactToFloat(&from)
	case isFloat && to.family == quantities:
		return floatToExact(&to)
	}
	return nil
}

// Each recoder has a quick way for values that fit 64 bits, and takes fractions for the rest.

func rescale(from, to *scale) recoder {
	ratio := new(big.Rat).Quo(from.tick, to.tick)
	quick := ratio.Num().IsInt64() && ratio.Denom().IsInt64()
	times, over := max(ratio.Num().Int64(), 1), ratio.Denom().Int64()
	least, most := clamp(to.least)/times, clamp(to.most)/times
	return func(out, value []byte) bool {
		ticks, ok := from.small(value)
		if ok && quick && over > 1 {
			ticks, ok = ticks/over, ticks%over == 0
		}
		if ok && quick && least <= ticks && ticks <= most {
			putSmall(out, ticks*times)
			return true
		}
		value, ok = to.encode(from.worth(value))
		copy(out, value)
		return ok
	}
}

func clamp(n *big.Int) int64 {
	if n.IsInt64() {
		return n.Int64()
	}
	return int64(n.Sign()) * math.MaxInt64
}

// exactToFloat takes a decimal for the same as a float that is printed like it.
func exactToFloat(from *scale) recoder {
	round := rounder(from)
	return func(out, value []byte) bool {
		round(out, value)
		sure := int64(1e15) // so many digits always come back from a float
		if len(out) == 4 {
			sure = 1e6
		}
		if ticks, ok := from.small(value); ok && from.tick.Denom().IsInt64() && -sure < ticks && ticks < sure {
			return true
		}
		back := from.ofFloat(floatOf(out), 8*len(out))
		return back != nil && back.Cmp(from.worth(value)) == 0
	}
}

func floatToExact(to *scale) recoder {
	least, most := max(float64(clamp(to.least)), -1e15), min(float64(clamp(to.most)), 1e15)
	return func(out, value []byte) bool {
		f := floatOf(value)
		if !to.decimal && least <= f && f <= most {
			putSmall(out, int64(f))
			return f == math.Trunc(f)
		}
		worth := to.ofFloat(f, 8*len(value))
		if worth == nil {
			return false
		}
		value, ok := to.encode(worth)
		copy(out, value)
		return ok
	}
}

// putFloat returns the float as it was stored.
func putFloat(to []byte, f float64) float64 {
	if len(to) == 4 {
		binary.LittleEndian.PutUint32(to, math.Float32bits(float32(f)))
		return float64(float32(f))
	}
	binary.LittleEndian.PutUint64(to, math.Float64bits(f))
	return f
}
