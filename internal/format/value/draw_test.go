package value

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

// A dice draws values of which many are equal, and many lie at the edge of their range.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 1))} }

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func tenTo(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }

func (d dice) int() int64 {
	return oneOf(d, 0, 0, d.Int64()>>d.IntN(64), -d.Int64()>>d.IntN(64), math.MaxInt64, math.MinInt64, 1<<53) + d.Int64N(5) - 2
}

func (d dice) decimal() Value {
	n := oneOf(d, big.NewInt(d.Int64N(30)), big.NewInt(d.int()), new(big.Int).Mul(big.NewInt(d.int()), big.NewInt(d.int())), tenTo(38))
	n.Mul(n, tenTo(oneOf(d, 0, 1, 2, d.IntN(38)))).Sub(n, big.NewInt(d.Int64N(2))).Rem(n, tenTo(38))
	if d.IntN(2) == 0 {
		n.Neg(n)
	}
	return OfDecimal(decimal128.FromBigInt(n), oneOf(d, 0, 1, 2, d.IntN(39)))
}

func (d dice) value(t Type) Value {
	if d.IntN(10) == 0 {
		return Value{}
	}
	return d.present(t)
}

func (d dice) present(t Type) Value {
	var members []Value
	switch t.Kind {
	case Bool:
		return OfBool(d.IntN(2) == 0)
	case Int:
		return OfInt(d.int())
	case Decimal:
		return d.decimal()
	case Float:
		return OfFloat(oneOf(d, 1.0, -1.0) * oneOf(d, 0, 0.1, math.Inf(1), math.NaN(), float64(d.int()), math.Float64frombits(d.Uint64())))
	case Date:
		return OfDate(d.Int64N(9) - 4)
	case Time:
		return OfTime(time.Unix(d.Int64N(5)-2, oneOf[int64](d, 0, 1, 999999999)))
	case List:
		for range d.IntN(3) {
			members = append(members, d.value(*t.Elem))
		}
		return OfList(&members)
	case Struct:
		for _, f := range t.Fields {
			members = append(members, d.value(f.Type))
		}
		return OfStruct(&members)
	}
	v := Value{kind: t.Kind}
	for range d.IntN(4) {
		v.text += oneOf(d, "\x00", "\x01", "a", "\xff")
	}
	return v
}

func typeOf(t *testing.T, text string) Type {
	t.Helper()
	parsed, err := ParseType(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

var everyType = []string{"bool", "int", "decimal(38,1)", "float", "text", "bytes", "json", "date", "timestamp",
	"list(text)", "list(list(bool))", "struct(a decimal, b list(float))"}

func dec(n int64, scale int) Value { return OfDecimal(decimal128.FromI64(n), scale) }

func textOf(v Value) string { return string(AppendText(nil, v, Type{})) }

// ratOf goes by the text, so that it shares no arithmetic with what is tested.
func ratOf(v Value) *big.Rat {
	if v.kind == Float {
		return new(big.Rat).SetFloat64(v.Float())
	}
	r, _ := new(big.Rat).SetString(textOf(v))
	return r
}
