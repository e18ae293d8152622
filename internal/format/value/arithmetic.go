package value

import (
	"errors"
	"fmt"
	"math"
)

// The operations take two numbers, neither of them null. The result is a Float if either is one,
// an Int if both are, and otherwise a Decimal. An Int or a Decimal is exact, or else there is an error.

var (
	errIntOverflow     = errors.New("the result does not fit the 64 bits of an int")
	errDecimalOverflow = fmt.Errorf("the result has more than the %d digits of a decimal", MaxDigits)
	errByZero          = errors.New("division by zero")
)

func checkedInt(i int64, ok bool) (Value, error) {
	if !ok {
		return Value{}, errIntOverflow
	}
	return OfInt(i), nil
}

func checkedDecimal(n digits, scale int, ok bool) (Value, error) {
	if !ok {
		return Value{}, errDecimalOverflow
	}
	return OfDecimal(n, scale), nil
}

// Add returns a + b.
func Add(a, b Value) (Value, error) {
	switch max(a.kind, b.kind) {
	case Int:
		sum := a.Int() + b.Int()
		return checkedInt(sum, (sum > a.Int()) == (b.Int() > 0))
	case Float:
		return OfFloat(ToFloat(a) + ToFloat(b)), nil
	}
	x, y, scale, aligned := align(&a, &b)
	sum, fits := addDigits(x, y)
	return checkedDecimal(sum, scale, aligned && fits)
}

// Subtract returns a - b.
func Subtract(a, b Value) (Value, error) {
	switch max(a.kind, b.kind) {
	case Int:
		difference := a.Int() - b.Int()
		return checkedInt(difference, (difference < a.Int()) == (b.Int() > 0))
	case Float:
		return OfFloat(ToFloat(a) - ToFloat(b)), nil
	}
	n, scale := b.exact()
	return Add(a, OfDecimal(n.Negate(), scale))
}

// Multiply returns a * b. The scale of a Decimal is the sum of theirs.
func Multiply(a, b Value) (Value, error) {
	if max(a.kind, b.kind) == Float {
		return OfFloat(ToFloat(a) * ToFloat(b)), nil
	}
	x, xScale := a.exact()
	y, yScale := b.exact()
	product, fits := multiplyDigits(x, y)
	if max(a.kind, b.kind) == Int {
		i, short := small(product)
		return checkedInt(i, fits && short)
	}
	return checkedDecimal(product, xScale+yScale, fits && xScale+yScale <= MaxDigits)
}

// Divide returns a / b, which is always a Float. Division by zero gives an infinity, and 0 / 0 gives NaN.
func Divide(a, b Value) (Value, error) { return OfFloat(ToFloat(a) / ToFloat(b)), nil }

// Remainder returns a % b, with the sign of a. If b is zero, a Float is NaN and any other is an error.
func Remainder(a, b Value) (Value, error) {
	switch kind := max(a.kind, b.kind); {
	case kind == Float:
		return OfFloat(math.Mod(ToFloat(a), ToFloat(b))), nil
	case ToFloat(b) == 0:
		return Value{}, errByZero
	case kind == Int:
		return OfInt(a.Int() % b.Int()), nil
	}
	x, y, scale, ok := align(&a, &b)
	if !ok {
		return Value{}, errDecimalOverflow
	}
	return OfDecimal(remainderOfDigits(x, y), scale), nil
}
