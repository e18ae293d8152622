package value

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

// Arrow's own arithmetic wraps around or allocates. These functions report a result of more than MaxDigits instead.

type digits = decimal128.Num

// exact returns the digits and the scale of an Int or a Decimal.
func (v *Value) exact() (digits, int) {
	if v.kind == Int {
		return decimal128.New(int64(v.low)>>63, v.low), 0
	}
	return decimal128.New(v.high, v.low), int(v.scale)
}

func powerOfTen(n int) digits { return decimal128.GetScaleMultiplier(n) }

// small returns n if it has 64 bits.
func small(n digits) (int64, bool) {
	low := int64(n.LowBits())
	return low, n.HighBits() == low>>63
}

func addDigits(a, b digits) (digits, bool) {
	sum := a.Add(b)
	wrapped := (a.HighBits()^sum.HighBits())&(b.HighBits()^sum.HighBits()) < 0
	size := sum.Abs()
	return sum, !wrapped && size.HighBits() >= 0 && size.Less(powerOfTen(MaxDigits))
}

func multiplyDigits(a, b digits) (digits, bool) {
	negative := a.HighBits()^b.HighBits() < 0
	a, b = a.Abs(), b.Abs()
	if b.HighBits() != 0 {
		a, b = b, a
	}
	high, low := bits.Mul64(a.LowBits(), b.LowBits())
	beyond, upper := bits.Mul64(uint64(a.HighBits()), b.LowBits())
	high, carry := bits.Add64(high, upper, 0)
	product := decimal128.New(int64(high), low)
	ok := b.HighBits() == 0 && beyond|carry|high>>63 == 0 && product.Less(powerOfTen(MaxDigits))
	if negative {
		product = product.Negate()
	}
	return product, ok
}

func remainderOfDigits(a, b digits) digits {
	x, xFits := small(a)
	y, yFits := small(b)
	if xFits && yFits {
		return decimal128.FromI64(x % y)
	}
	return decimal128.FromBigInt(new(big.Int).Rem(a.BigInt(), b.BigInt()))
}

// shiftUp appends zeros.
func shiftUp(n digits, places int) (digits, bool) {
	if places == 0 {
		return n, true
	}
	return multiplyDigits(n, powerOfTen(places))
}

// dropDigit divides a number that is not negative by ten.
func dropDigit(n digits) (rest digits, last uint64) {
	high := uint64(n.HighBits())
	low, last := bits.Div64(high%10, n.LowBits(), 10)
	return decimal128.New(int64(high/10), low), last
}

// align returns the digits of two numbers at the greater of their scales.
func align(a, b *Value) (x, y digits, scale int, ok bool) {
	x, xScale := a.exact()
	y, yScale := b.exact()
	if xScale < yScale {
		x, ok = shiftUp(x, yScale-xScale)
		return x, y, yScale, ok
	}
	y, ok = shiftUp(y, xScale-yScale)
	return x, y, xScale, ok
}

// A Rounding says what becomes of the digits that [Round] drops.
type Rounding uint8

// HalfAway rounds to the nearest, and a half away from zero, as SQL does.
const (
	HalfAway Rounding = iota
	Floor
	Ceiling
)

// Round returns an Int or a Decimal as a Decimal with at most so many digits after the point.
func Round(v Value, scale int, how Rounding) Value {
	n, own := v.exact()
	size, last, lost := n.Abs(), uint64(0), false
	for ; own > scale; own-- {
		size, last = dropDigit(size)
		lost = lost || last != 0
	}
	negative := n.Sign() < 0
	if how == HalfAway && last >= 5 || lost && (how == Floor && negative || how == Ceiling && !negative) {
		size = size.Add(decimal128.FromU64(1))
	}
	if negative {
		size = size.Negate()
	}
	return OfDecimal(size, own)
}

// Rescale returns an Int or a Decimal as a Decimal of a given scale, unless that loses a digit or takes too many.
func Rescale(v Value, scale int) (_ Value, ok bool) {
	n, own := v.exact()
	if own > scale {
		rounded := Round(v, scale, HalfAway)
		return rounded, compareExact(rounded, v) == 0
	}
	n, ok = shiftUp(n, scale-own)
	return OfDecimal(n, scale), ok
}

// ToInt returns an Int or a Decimal as an Int, if it is whole and has 64 bits.
func ToInt(v Value) (_ Value, ok bool) {
	v, whole := Rescale(v, 0)
	n, _ := v.Decimal()
	i, fits := small(n)
	return OfInt(i), whole && fits
}

// Up to these limits an integer and a power of ten are exact as floats, so their quotient is rounded rightly.
const (
	maxExactFloat = 1 << 53
	maxExactPower = 22
)

// ToFloat returns the float that is nearest to a number.
func ToFloat(v Value) float64 {
	switch v.kind {
	case Float:
		return v.Float()
	case Int:
		return float64(v.Int())
	}
	n, scale := v.Decimal()
	i, fits := small(n)
	if fits && -maxExactFloat <= i && i <= maxExactFloat && scale <= maxExactPower {
		return float64(i) / math.Pow10(scale)
	}
	f, _ := strconv.ParseFloat(string(appendDecimal(make([]byte, 0, 48), v)), 64) // it is a number, and in range
	return f
}

// toRat returns a number that is finite.
func toRat(v Value) *big.Rat {
	if v.kind == Float {
		return new(big.Rat).SetFloat64(v.Float())
	}
	n, scale := v.exact()
	return new(big.Rat).SetFrac(n.BigInt(), powerOfTen(scale).BigInt())
}
