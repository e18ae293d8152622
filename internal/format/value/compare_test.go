package value

import (
	"bytes"
	"math"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

func TestValuesOfSeveralKindsAreOrdered(t *testing.T) {
	for _, ascending := range [][][]Value{
		{
			{OfFloat(math.Inf(-1))}, {OfInt(math.MinInt64), OfFloat(-1 << 63)}, {OfInt(math.MinInt64 + 1)},
			{OfInt(0), dec(0, 5), OfFloat(0), OfFloat(math.Copysign(0, -1))}, {dec(1, 38)}, {dec(1, 1), dec(10, 2), OfFloat(0.1)},
			{OfInt(1 << 53), OfFloat(1 << 53)}, {OfInt(1<<53 + 1), dec(1<<53+1, 0)}, {OfFloat(1<<53 + 2)},
			{OfInt(math.MaxInt64)}, {OfFloat(1 << 63), OfDecimal(decimal128.FromU64(1<<63), 0)},
			{OfFloat(math.Inf(1))}, {OfFloat(math.NaN()), OfFloat(-math.NaN())}, {{}},
		},
		{{OfDate(-1)}, {OfTime(time.Unix(-1, 999999999))}, {OfDate(0), OfTime(time.Unix(0, 0))}, {OfTime(time.Unix(0, 1))}, {OfDate(1)}, {{}}},
	} {
		for i, as := range ascending {
			for j, bs := range ascending {
				for _, a := range as {
					for _, b := range bs {
						want := max(-1, min(i-j, 1))
						if Compare(a, b) != want {
							t.Errorf("%v %s against %v %s is %d, want %d", a.kind, textOf(a), b.kind, textOf(b), Compare(a, b), want)
						}
					}
				}
			}
		}
	}
}

func TestKeysAndCanonicalFormsAgreeWithCompare(t *testing.T) {
	d := newDice(1)
	for _, name := range everyType {
		typ := typeOf(t, name)
		for range 3000 {
			a, b, descending := d.value(typ), d.value(typ), d.IntN(2) == 0
			want := Compare(a, b)
			if descending && !a.IsNull() && !b.IsNull() {
				want = -want
			}
			x, y := AppendKey([]byte("0"), a, descending), AppendKey([]byte("0"), b, descending)
			if bytes.Compare(x, y) != want || want != 0 && bytes.HasPrefix(x, y) {
				t.Fatalf("%s, descending %t: the keys %x and %x are not in the order %d", name, descending, x, y, want)
			}
			same := bytes.Equal(AppendRow(nil, Row{Canonical(a, typ)}), AppendRow(nil, Row{Canonical(b, typ)}))
			if same != (want == 0) || Compare(Canonical(a, typ), a) != 0 {
				t.Fatalf("%s: the canonical forms of %s and %s are wrong", name, AppendText(nil, a, typ), AppendText(nil, b, typ))
			}
		}
	}
}

func TestACanonicalDecimalHasItsColumnsScaleIfThatHoldsIt(t *testing.T) {
	for want, v := range map[string]Value{"1.50": dec(15, 1).Spelled("1,5"), "2.00": dec(20000, 4), "0.125": dec(12500, 5)} {
		got := textOf(Canonical(v, Type{Kind: Decimal, Scale: 2}))
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
