package value

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// Compare orders two values of one type, any two numbers, or a Date and a Time. As in DuckDB, null comes
// last, NaN equals itself and is above every other number, and text goes by its bytes.
func Compare(a, b Value) int {
	if a.kind != b.kind {
		return compareUnlike(a, b)
	}
	switch a.kind {
	case Bool, Int, Date:
		return cmp.Compare(a.Int(), b.Int())
	case Decimal:
		return compareExact(a, b)
	case Float:
		return compareFloats(a.Float(), b.Float())
	case Text, Bytes, JSON:
		return strings.Compare(a.text, b.text)
	case Time:
		return cmp.Or(cmp.Compare(a.Int(), b.Int()), cmp.Compare(a.high, b.high))
	case List, Struct:
		return slices.CompareFunc(a.Items(), b.Items(), Compare)
	}
	return 0
}

func compareUnlike(a, b Value) int {
	switch {
	case a.kind > b.kind:
		return -compareUnlike(b, a)
	case a.kind == Null:
		return 1
	case a.kind == Int && b.kind == Decimal:
		return compareExact(a, b)
	case a.kind.IsNumber() && b.kind == Float:
		return compareWithFloat(a, b)
	case a.kind == Date && b.kind == Time:
		return Compare(ToTime(a), b)
	}
	return -1
}

// ToTime returns a Time as it is, and the midnight at which a Date starts in UTC.
func ToTime(v Value) Value {
	if v.kind == Date {
		return Value{kind: Time, low: uint64(v.Int() * secondsPerDay)}
	}
	return v
}

func compareExact(a, b Value) int {
	x, y, _, ok := align(&a, &b)
	if ok {
		return x.Cmp(y)
	}
	// The one with the smaller scale has outgrown the other.
	x, xScale := a.exact()
	y, yScale := b.exact()
	if xScale < yScale {
		return x.Sign()
	}
	return -y.Sign()
}

// compareFloats turns both around, since package cmp puts NaN first.
func compareFloats(a, b float64) int { return cmp.Compare(-b, -a) }

// compareWithFloat takes a fraction to be its nearest float, so that 0.1 equals the float that is written so.
// Where floats are too far apart to hold every integer it is exact, so that two IDs do not equal one float.
func compareWithFloat(exact, float Value) int {
	order := compareFloats(ToFloat(exact), float.Float())
	if order != 0 || math.Abs(float.Float()) < maxExactFloat {
		return order
	}
	return toRat(exact).Cmp(toRat(float))
}

// Canonical returns the one form of all the values that equal v, to stand for them whichever came first.
// It has no spelling. A Decimal gets the scale of its type, or the least that holds it if that is more.
func Canonical(v Value, t Type) Value {
	switch v.kind {
	case Text, Bytes, JSON:
		return v
	case Decimal:
		return canonicalDecimal(v, t.Scale)
	case Float:
		return OfFloat(canonicalFloat(v.Float()))
	case List, Struct:
		members := make(items, len(*v.items))
		for i, member := range *v.items {
			if v.kind == List {
				members[i] = Canonical(member, *t.Elem)
			} else {
				members[i] = Canonical(member, t.Fields[i].Type)
			}
		}
		v.items = &members
	}
	return v.Spelled("")
}

func canonicalDecimal(v Value, scale int) Value {
	rescaled, ok := Rescale(v, scale)
	if ok {
		return rescaled
	}
	for scale = 0; !ok; scale++ { // its own scale ends this at the latest
		rescaled, ok = Rescale(v, scale)
	}
	return rescaled
}

// canonicalFloat has one zero and one NaN.
func canonicalFloat(f float64) float64 {
	switch {
	case f == 0:
		return 0
	case math.IsNaN(f):
		return math.NaN()
	}
	return f
}
