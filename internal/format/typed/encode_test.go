package typed

import (
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

func expectColumn[T any](t *testing.T, want string, rows ...T) {
	t.Helper()
	batch, err := encode(rows...)
	check(t, err)
	var got []string
	for i := range rows {
		switch values := batch.Column(0).(type) {
		case *array.Decimal128:
			got = append(got, values.Value(i).BigInt().String())
		case *array.Timestamp:
			got = append(got, fmt.Sprint(values.Value(i)))
		default:
			got = append(got, values.ValueStr(i))
		}
	}
	expect(t, fmt.Sprint(batch.Column(0).DataType(), ": ", strings.Join(got, "; ")), want)
}

func TestSchema(t *testing.T) {
	batch, err := encode[struct {
		ID    uint16 `col:"id"`
		Score *float32
		Note  string `col:",optional"`
		Key   [16]byte
		Hosts []netip.Addr
		Wait  time.Duration
	}]()
	check(t, err)
	want := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: prim.Uint16}, named("Score", prim.Float32), named("Note", text),
		{Name: "Key", Type: &arrow.FixedSizeBinaryType{ByteWidth: 16}}, named("Hosts", arrow.ListOfNonNullable(text)),
		{Name: "Wait", Type: arrow.FixedWidthTypes.Duration_ns},
	}, nil)
	expect(t, batch.Schema().String(), want.String())
}

func TestTimesAreWrittenAsTagged(t *testing.T) {
	type tagged struct {
		Date  time.Time `col:",date"`
		Local time.Time `col:",local,millis"`
		Nanos time.Time `col:",nanos"`
	}
	// In UTC this is still in 1969.
	early := time.Date(1970, 1, 1, 0, 0, 0, 1500, time.FixedZone("", 3600))
	expectColumn(t, "timestamp[us, tz=UTC]: -3599999999; -62135596800000000", one[time.Time]{early}, one[time.Time]{})
	batch, err := encode(tagged{early, early, early}, tagged{early.UTC(), early.UTC(), early.UTC()})
	check(t, err)
	expect(t, fmt.Sprint(batch.Columns(), batch.Column(1).DataType()), "[[0 -1] [0 -3600000] [-3599999998500 -3599999998500]] timestamp[ms]")
	expectError(t, encodeError(tagged{}), "tagged.Nanos (time.Time) has 0001-01-01 00:00:00 +0000 UTC, which does not fit")
}

func TestCutTimesAreReported(t *testing.T) {
	row, err := Describe[one[time.Time]]("col")
	check(t, err)
	e, err := row.Encoder()
	check(t, err)
	for _, nanos := range []int64{1000, 1001} {
		check(t, e.Add(one[time.Time]{time.Unix(0, nanos)}))
		expect(t, strings.Contains(e.Warning(), "cut to microseconds"), nanos == 1001)
	}
}

type price[V any] struct {
	A V `col:",decimal(5,2)"`
}

func TestDecimalsAreWrittenExactly(t *testing.T) {
	expectColumn(t, "decimal(5, 2): 499; -50; 100; 99999", price[string]{"4.99"}, price[string]{"-.5"}, price[string]{"1.000"}, price[string]{"+99999e-2"})
	expectColumn(t, "decimal(5, 2): 30; -67", price[float64]{math.Nextafter(0.3, 1)}, price[float64]{-2.0 / 3})
	expectColumn(t, "decimal(5, 2): -499", price[int]{-499})
	expectColumn(t, "decimal(5, 2): -25", price[*big.Rat]{big.NewRat(-1, 4)})
	for _, value := range []string{"", "-", "1000", "0.001", "1/3", "010/2", "0x10", "1_0", "1e999", "1,5"} {
		expectError(t, encodeError(price[string]{value}), fmt.Sprintf("has %q, which does not fit a column of the type decimal(5, 2)", value))
	}
	expectError(t, encodeError(price[float64]{math.NaN()}), `has "NaN"`)
}

func FuzzDecimalText(f *testing.F) {
	for _, seed := range []string{"0", "-4.99", "1.", ".5e1", "3/2", "999999999999999999.5", "-1e37"} {
		f.Add(seed, uint8(1))
	}
	f.Fuzz(func(t *testing.T, text string, scale uint8) {
		scale %= maxPrecision + 1
		n, ok := parseDecimal([]byte(text), int(scale))
		if !ok {
			return
		}
		var b builder
		appendWord(&b, n)
		again := string(decimalText(nil, b.data, int(scale)))
		want, _ := new(big.Rat).SetString(text)
		if got, ok := new(big.Rat).SetString(again); !ok || want == nil || got.Cmp(want) != 0 {
			t.Errorf("%q became %q", text, again)
		}
	})
}

func TestMapsAreWrittenInOrder(t *testing.T) {
	expectColumn(t, `map<int64, utf8, items_nullable>: [{"key":-1,"value":"a"},{"key":2,"value":"b"},{"key":10,"value":"c"}]; (null); []`,
		one[map[int]string]{map[int]string{10: "c", -1: "a", 2: "b"}}, one[map[int]string]{}, one[map[int]string]{map[int]string{}})
}

type tree struct{ Children []tree }

type onlyRead struct{}

func (*onlyRead) UnmarshalText([]byte) error { return nil }

func TestTypesThatCannotBeRows(t *testing.T) {
	type inner struct{ A int }
	for want, err := range map[string]error{
		"a row cannot be a *typed.tree": encodeError[*tree](),
		"contains itself":               encodeError[tree](),
		"has no exported fields":        encodeError[one[struct{}]](),
		"with the tag `col:\"-\"`":      encodeError[one[any]](),
		"keys that are not single":      encodeError[one[map[inner]int]](),
		"is an embedded pointer":        encodeError[struct{ *inner }](),
		"but no MarshalText":            encodeError[one[onlyRead]](),
		"decimal is for a number":       encodeError[price[bool]](),
		`both name the column "A"`: encodeError[struct {
			A int
			B int `col:"A"`
		}](),
		`has the option "omitempty"`: encodeError[struct {
			A int `col:",omitempty"`
		}](),
		"has 1 to 38 digits": encodeError[struct {
			A int `col:",decimal(2,3)"`
		}](),
		"are for a time.Time": encodeError[struct {
			A []int `col:",date"`
		}](),
	} {
		expectError(t, err, want)
	}
}
