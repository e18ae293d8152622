package value

import (
	"math"
	"math/big"
	"testing"
)

func (d dice) exact() Value { return d.present(Type{Kind: oneOf(d, Int, Decimal)}) }

// holds reports whether a number can be of a kind, at a scale.
func holds(kind Kind, r *big.Rat, scale int) bool {
	n := new(big.Rat).Mul(r, new(big.Rat).SetInt(tenTo(scale)))
	return n.IsInt() && scale <= 38 && n.Num().CmpAbs(tenTo(38)) < 0 && (kind == Decimal || n.Num().IsInt64())
}

func TestArithmeticIsExactOrFails(t *testing.T) {
	remainder := func(z, x, y *big.Rat) *big.Rat {
		z.Quo(x, y)
		z.SetInt(new(big.Int).Quo(z.Num(), z.Denom()))
		return z.Sub(x, z.Mul(z, y))
	}
	d := newDice(3)
	for _, op := range []struct {
		name string
		ours func(a, b Value) (Value, error)
		big  func(z, x, y *big.Rat) *big.Rat
	}{{"+", Add, (*big.Rat).Add}, {"-", Subtract, (*big.Rat).Sub}, {"*", Multiply, (*big.Rat).Mul}, {"%", Remainder, remainder}} {
		for range 5000 {
			a, b := d.exact(), d.exact()
			x, y, kind := ratOf(a), ratOf(b), max(a.kind, b.kind)
			if Compare(a, b) != x.Cmp(y) {
				t.Fatalf("%s against %s is %d", textOf(a), textOf(b), Compare(a, b))
			}
			want, scale := new(big.Rat), int(max(a.scale, b.scale))
			fits := holds(kind, x, scale) && holds(kind, y, scale)
			if op.name == "*" {
				fits, scale = true, int(a.scale+b.scale)
			}
			fits = fits && (op.name != "%" || y.Sign() != 0) && holds(kind, op.big(want, x, y), scale)
			got, err := op.ours(a, b)
			if fits != (err == nil) || fits && (got.kind != kind || textOf(got) != want.FloatString(scale)) {
				t.Fatalf("%s %s %s = %s, %v; want %s", textOf(a), op.name, textOf(b), textOf(got), err, want.FloatString(scale))
			}
		}
	}
}

func TestConversionsAgreeWithBigNumbers(t *testing.T) {
	d := newDice(4)
	for range 5000 {
		v, scale := d.exact(), oneOf(d, 0, 1, d.IntN(39))
		r := ratOf(v)
		nearest, _ := r.Float64()
		rounded, _ := new(big.Rat).SetString(r.FloatString(scale))
		rescaled, ok := Rescale(v, scale)
		_, isInt := ToInt(v)
		floor, ceiling := ratOf(Round(v, 0, Floor)), ratOf(Round(v, 0, Ceiling))
		for name, right := range map[string]bool{
			"ToFloat": ToFloat(v) == nearest,
			"ToInt":   isInt == holds(Int, r, 0),
			"Rescale": ok == holds(Decimal, r, scale) && (!ok || textOf(rescaled) == r.FloatString(scale)),
			"Round":   ratOf(Round(v, scale, HalfAway)).Cmp(rounded) == 0,
			"Floor":   floor.Num().Cmp(new(big.Int).Div(r.Num(), r.Denom())) == 0,
			"Ceiling": r.IsInt() && ceiling.Cmp(r) == 0 || ceiling.Cmp(new(big.Rat).Add(floor, big.NewRat(1, 1))) == 0 && !r.IsInt(),
		} {
			if !right {
				t.Fatalf("%s is wrong for %s, at the scale %d", name, textOf(v), scale)
			}
		}
	}
}

// sumApart shuffles the values among several sums, and merges those.
func sumApart(t *testing.T, d dice, values []Value) *Sum {
	parts := make([]Sum, 1+d.IntN(4))
	for _, i := range d.Perm(len(values)) {
		parts[d.IntN(len(parts))].Add(values[i])
	}
	for _, part := range parts[1:] {
		err := parts[0].Merge(part.AppendTerms(nil))
		if err != nil {
			t.Fatal(err)
		}
	}
	return &parts[0]
}

func TestASumOfExactNumbersIsExactHoweverItIsDivided(t *testing.T) {
	d := newDice(5)
	for range 2000 {
		var values []Value
		want := new(big.Rat)
		for range 1 + d.IntN(4) {
			v := d.exact()
			values = append(values, v)
			if d.IntN(2) == 0 { // what overflows on the way need not in the end
				n, scale := v.exact()
				values = append(values, v, OfDecimal(n.Negate(), scale), OfDecimal(n.Negate(), scale))
			} else {
				want.Add(want, ratOf(v))
			}
		}
		sum := sumApart(t, d, values)
		got, err := sum.Decimal()
		scale, _ := want.FloatPrec()
		mean, _ := new(big.Rat).Quo(want, big.NewRat(7, 1)).Float64()
		if (err == nil) != holds(Decimal, want, scale) || err == nil && ratOf(got).Cmp(want) != 0 || sum.Mean(7) != mean {
			t.Fatalf("got %s, %v, and the mean %v; want %s and %v", textOf(got), err, sum.Mean(7), want.FloatString(scale), mean)
		}
	}
}

func TestASumOfFloatsIsRoundedOnceHoweverItIsDivided(t *testing.T) {
	d := newDice(6)
	for range 1500 {
		var values []Value
		total := new(big.Rat)
		sizes := oneOf(d, []float64{1}, []float64{1, 1e16, 1e-16}, []float64{hugeFloat}, []float64{math.MaxFloat64, 1, 5e-324})
		for range 1 + d.IntN(12) {
			values = append(values, OfFloat(oneOf(d, sizes...)*oneOf(d, 1, -1, d.Float64())))
			total.Add(total, ratOf(values[len(values)-1]))
		}
		want, _ := total.Float64()
		one, other := sumApart(t, d, values), sumApart(t, d, values)
		if one.Float() != want || one.Mean(7) != other.Mean(7) {
			t.Fatalf("got %v, want %v; the means are %v and %v", one.Float(), want, one.Mean(7), other.Mean(7))
		}
	}
	for want, floats := range map[string][]float64{
		"Infinity": {math.Inf(1), -math.MaxFloat64, -math.MaxFloat64}, "NaN": {math.Inf(1), 1, math.Inf(-1)}, "0.0": {math.Copysign(0, -1)},
	} {
		var values []Value
		for _, f := range floats {
			values = append(values, OfFloat(f))
		}
		got := textOf(OfFloat(sumApart(t, d, values).Float()))
		if got != want {
			t.Errorf("the sum of %v is %s, want %s", floats, got, want)
		}
	}
}
