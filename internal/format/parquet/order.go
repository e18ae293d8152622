package parquet

import (
	"bytes"
	"cmp"
	"math"
	"math/big"
	"reflect"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
)

// unordered is how a NaN compares.
const unordered = 2

// An order compares two values of a column: it returns -1, 0, 1 or unordered.
type order func(a, b []byte) int

// An operand is a condition's value, placed among those of a column. The column's type need not
// be able to hold it: 2.5 lies just above the integer 2, and 1000 just above the last int8.
type operand struct {
	near []byte
	side int // how near compares with the value; none of the column lies between them
}

func (o order) against(value []byte, x operand) int { return cmp.Or(o(value, x.near), x.side) }

func newOrder(t arrow.DataType) order {
	if arrow.IsFloating(t.ID()) {
		return compareFloats
	}
	if t.ID() == arrow.BOOL {
		return func(a, b []byte) int { return cmp.Compare(min(a[0], 1), min(b[0], 1)) }
	}
	s, ok := scaleOf(t)
	if !ok {
		return bytes.Compare
	}
	return func(a, b []byte) int {
		x, smallA := s.small(a)
		y, smallB := s.small(b)
		if smallA && smallB {
			return cmp.Compare(x, y)
		}
		top := len(a) - 1
		if s.signed && a[top] != b[top] {
			return cmp.Compare(int8(a[top]), int8(b[top]))
		}
		for top > 0 && a[top] == b[top] {
			top--
		}
		return cmp.Compare(a[top], b[top])
	}
}

func compareFloats(a, b []byte) int {
	x, y := floatOf(a), floatOf(b)
	if math.IsNaN(x) || math.IsNaN(y) {
		return unordered
	}
	return cmp.Compare(x, y)
}

func bytesOperand(v reflect.Value) (operand, bool) {
	if v.Kind() == reflect.String {
		return operand{near: []byte(v.String())}, true
	}
	if v.Kind() != reflect.Slice && v.Kind() != reflect.Array || v.Type().Elem().Kind() != reflect.Uint8 {
		return operand{}, false
	}
	near := make([]byte, v.Len())
	for i := range near {
		near[i] = byte(v.Index(i).Uint())
	}
	return operand{near: near}, true
}

func boolOperand(v reflect.Value) (operand, bool) {
	if v.Kind() != reflect.Bool {
		return operand{}, false
	}
	return operand{near: boolValue(v.Bool())}, true
}

// worthOf returns nil for a value that is not of the scale's family.
func worthOf(s *scale, v reflect.Value) *big.Rat {
	var worth *big.Rat
	of := quantities
	switch x := v.Interface().(type) {
	case time.Time:
		of, worth = instants, seconds(x)
	case time.Duration:
		of, worth = spans, big.NewRat(int64(x), 1e9)
	case *big.Rat:
		worth = x
	default:
		switch {
		case v.CanInt():
			worth = big.NewRat(v.Int(), 1)
		case v.CanUint():
			worth = new(big.Rat).SetUint64(v.Uint())
		case v.CanFloat() && math.IsInf(v.Float(), 0): // any that is beyond every integer and decimal will do
			worth = new(big.Rat).SetFloat64(math.Copysign(math.MaxFloat64, v.Float()))
		case v.CanFloat():
			worth = s.ofFloat(v.Float(), v.Type().Bits())
		}
	}
	if of != s.family {
		return nil
	}
	return worth
}

func exactOperand(s *scale, worth *big.Rat) operand {
	ticks := new(big.Rat).Quo(worth, s.tick)
	near := new(big.Int).Div(ticks.Num(), ticks.Denom())
	least, most := s.storable()
	if near.Cmp(least) < 0 {
		near = least
	} else if near.Cmp(most) > 0 {
		near = most
	}
	return operand{s.bytes(near), new(big.Rat).SetInt(near).Cmp(ticks)}
}

// floatOperand has 64 bits, whatever the column has.
func floatOperand(v reflect.Value) (operand, bool) {
	x := operand{near: make([]byte, 8)}
	if v.CanFloat() {
		return x, !math.IsNaN(putFloat(x.near, v.Float()))
	}
	worth := worthOf(&scale{family: quantities}, v)
	if worth == nil {
		return operand{}, false
	}
	nearest, _ := worth.Float64()
	nearest = putFloat(x.near, max(min(nearest, math.MaxFloat64), -math.MaxFloat64))
	x.side = new(big.Rat).SetFloat64(nearest).Cmp(worth)
	return x, true
}
