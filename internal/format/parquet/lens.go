package parquet

import (
	"cmp"
	"math"
	"math/big"
	"reflect"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// A lens makes a column's stored values compare as those that the caller sees would.
// Where it can, it converts the operands, once, and leaves the values as they are.
type lens struct {
	// see, if set, converts a value, into memory that the next call reuses.
	// It never puts two values in the opposite order, so bounds stay bounds.
	see    func(value []byte) []byte
	order  order
	place  func(reflect.Value) (_ operand, ok bool)
	advice string // for a value that it cannot place
}

func (l lens) operand(value any) (operand, bool) {
	if value == nil {
		return operand{}, false
	}
	return l.place(reflect.ValueOf(value))
}

var familyAdvice = map[family]string{quantities: "give a number", instants: "give a time.Time", spans: "give a time.Duration"}

func newLens(stored arrow.DataType, view arrowdata.View, given []any) lens {
	seen := cmp.Or(view.Type, stored)
	s, isExact := scaleOf(stored)
	isFloat := arrow.IsFloating(stored.ID())
	switch {
	case view.Parsed && s.decimal:
		return noLens("the field's UnmarshalText decides what it holds, so test it in Map")
	case arrow.IsFloating(seen.ID()) && (isFloat || s.family == quantities):
		return roundingLens(stored, max(widthOf(seen), 4))
	case isFloat && arrow.IsDecimal(seen.ID()):
		return printingLens(max(widthOf(stored), 4))
	case isFloat:
		return lens{order: compareFloats, place: floatOperand, advice: familyAdvice[quantities]}
	case isExact:
		return exactLens(stored, view)
	case stored == arrowdata.UUID:
		return uuidLens(given)
	case isBytes(stored):
		return lens{order: newOrder(stored), place: bytesOperand, advice: "give a string or a []byte"}
	case stored.ID() == arrow.BOOL:
		return lens{order: newOrder(stored), place: boolOperand, advice: "give a bool"}
	}
	return noLens("nothing can")
}

func noLens(advice string) lens {
	return lens{place: func(reflect.Value) (operand, bool) { return operand{}, false }, advice: advice}
}

// exactLens gives a tick of the column the worth that it has for the caller.
func exactLens(stored arrow.DataType, view arrowdata.View) lens {
	s, _ := scaleOf(stored)
	if _, hasUnit := view.Type.(arrow.TemporalWithUnit); hasUnit && arrow.IsInteger(stored.ID()) {
		counted, _ := scaleOf(view.Type)
		s.family, s.tick = counted.family, counted.tick
	}
	l := lens{order: newOrder(stored), advice: familyAdvice[s.family]}
	if view.Scale > 0 {
		s.tick.Mul(s.tick, powerOfTen(int32(view.Scale)))
		l.advice = "the field counts a decimal's last digit, so give a whole number"
	}
	l.place = func(v reflect.Value) (operand, bool) {
		worth := worthOf(&s, v)
		if worth == nil || view.Scale > 0 && !worth.IsInt() {
			return operand{}, false
		}
		return exactOperand(&s, worth), true
	}
	return l
}

// roundingLens is for numbers that are seen as floats of so many bytes. An
// operand is rounded to those too, as Go rounds a constant.
func roundingLens(stored arrow.DataType, width int) lens {
	l, seen := lens{order: compareFloats, advice: familyAdvice[quantities]}, make([]byte, width)
	if s, isExact := scaleOf(stored); isExact {
		round := rounder(&s)
		l.see = func(value []byte) []byte {
			round(seen, value)
			return seen
		}
	} else if widthOf(stored) > width {
		l.see = func(value []byte) []byte {
			putFloat(seen, floatOf(value))
			return seen
		}
	}
	l.place = func(v reflect.Value) (operand, bool) {
		x, ok := floatOperand(v)
		if !ok {
			return x, false
		}
		rounded := make([]byte, width)
		if math.IsInf(putFloat(rounded, floatOf(x.near)), 0) {
			return x, true // a finite number must not become equal to infinity
		}
		return operand{near: rounded}, true
	}
	return l
}

// printingLens is for floats of so many bytes that are seen as the decimals that they are printed as.
func printingLens(width int) lens {
	decimals := &scale{family: quantities, decimal: true}
	place := func(v reflect.Value) (operand, bool) {
		worth := worthOf(decimals, v)
		if worth == nil {
			return operand{}, false
		}
		x := operand{near: make([]byte, width)}
		nearest := putNearest(x.near, worth)
		x.side = int(math.Copysign(1, nearest))
		if printed := decimals.ofFloat(nearest, 8*width); printed != nil {
			x.side = printed.Cmp(worth)
		}
		return x, true
	}
	return lens{order: compareFloats, place: place, advice: familyAdvice[quantities]}
}

// uuidLens compares texts if the operands are strings, and otherwise bytes.
func uuidLens(given []any) lens {
	l := lens{order: newOrder(arrowdata.UUID), advice: "give either strings, or 16 bytes each"}
	asText := slices.ContainsFunc(given, func(value any) bool { return reflect.ValueOf(value).Kind() == reflect.String })
	if asText {
		var text []byte
		l.see = func(value []byte) []byte {
			text = arrowdata.AppendUUID(text[:0], value)
			return text
		}
	}
	l.place = func(v reflect.Value) (operand, bool) {
		x, ok := bytesOperand(v)
		return x, ok && (v.Kind() == reflect.String || !asText && len(x.near) == arrowdata.UUIDBytes)
	}
	return l
}

// rounder returns a function that stores the float nearest to a value, of 4 or 8 bytes.
func rounder(from *scale) func(out, value []byte) {
	// If both numbers are exact as floats, their quotient is rounded rightly.
	over, _ := new(big.Rat).Inv(from.tick).Float64()
	return func(out, value []byte) {
		mostTicks, mostOver := int64(1<<53), 1e22
		if len(out) == 4 {
			mostTicks, mostOver = 1<<24, 1e10
		}
		if ticks, ok := from.small(value); ok && 1 <= over && over <= mostOver && -mostTicks <= ticks && ticks <= mostTicks {
			putFloat(out, float64(ticks)/over)
		} else {
			putNearest(out, from.worth(value))
		}
	}
}

// putNearest rounds only once, which a way through 64 bits would not.
func putNearest(to []byte, worth *big.Rat) float64 {
	if len(to) == 4 {
		nearest, _ := worth.Float32()
		return putFloat(to, float64(nearest))
	}
	nearest, _ := worth.Float64()
	return putFloat(to, nearest)
}
