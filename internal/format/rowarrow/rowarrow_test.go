package rowarrow

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/value"
)

var (
	numbers, fixed = arrow.PrimitiveTypes, arrow.FixedWidthTypes
	utf8Type       = arrow.BinaryTypes.String
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func nullable(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

func arrayOf(t arrow.DataType, values string) arrow.Array {
	a, _, err := array.FromJSON(memory.DefaultAllocator, t, strings.NewReader("["+values+"]"), array.WithUseNumber())
	return must(a, err)
}

// counts gives another type to an array of integers, since Arrow's JSON is not exact for every type.
func counts(t arrow.DataType, values ...int64) arrow.Array {
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.Int64Traits.CastToBytes(values))}
	return array.MakeFromData(array.NewData(t, 8*len(values)/t.(arrow.FixedWidthDataType).Bytes(), buffers, nil, 0, 0))
}

func decimalValue(text string) value.Value {
	whole, fraction, _ := strings.Cut(text, ".")
	n, _ := new(big.Int).SetString(whole+fraction, 10)
	return value.OfDecimal(decimal128.FromBigInt(n), len(fraction))
}

func list(items ...value.Value) value.Value      { return value.OfList(&items) }
func members(members ...value.Value) value.Value { return value.OfStruct(&members) }

// printed returns each value of an array as JSON.
func printed(a arrow.Array, f value.Field) (all []string) {
	r := must(NewReader(a, f))
	for i := range a.Len() {
		all = append(all, string(value.AppendJSON(nil, must(r.Value(i)), f.Type)))
	}
	return all
}

func TestEveryTypePassesThrough(t *testing.T) {
	nines := strings.Repeat("9", 38)
	user := arrow.StructOf(nullable("id", numbers.Int16), nullable("tags", arrow.ListOf(arrow.ListOf(utf8Type))))
	for _, test := range []struct {
		values  arrow.Array
		field   arrow.Field    // if it has metadata
		written arrow.DataType // if it is another
		want    string
	}{
		{values: arrayOf(arrow.Null, "null,null"), want: "null null"},
		{values: arrayOf(fixed.Boolean, "true,null,false,true"), want: "true null false true"},
		{values: arrayOf(numbers.Int8, "-128,null,127"), want: "-128 null 127"},
		{values: arrayOf(numbers.Uint16, "0,65535"), want: "0 65535"},
		{values: arrayOf(numbers.Uint32, "0,4294967295"), want: "0 4294967295"},
		{values: counts(numbers.Int64, math.MinInt64, math.MaxInt64), want: "-9223372036854775808 9223372036854775807"},
		{values: counts(numbers.Uint64, 1, -1), want: "1 18446744073709551615"},
		{values: arrayOf(fixed.Float16, "0.5,null"), written: numbers.Float32, want: "0.5 null"},
		{values: arrayOf(numbers.Float32, `0.1,"NaN"`), want: `0.1 "NaN"`},
		{values: arrayOf(numbers.Float64, `0.1,"-Inf"`), want: `0.1 "-Infinity"`},
		{values: counts(&arrow.Decimal128Type{Precision: 9, Scale: 2}, -499, -1, 0, 0), want: "-4.99 0.00"},
		{values: counts(&arrow.Decimal128Type{Precision: 38}, 687399551400673279, 5421010862427522170), want: nines},
		{values: counts(&arrow.Decimal256Type{Precision: 50, Scale: 1}, -15, -1, -1, -1), written: &arrow.Decimal128Type{Precision: 38, Scale: 1}, want: "-1.5"},
		{values: arrayOf(arrow.BinaryTypes.LargeString, `"é","",null`), written: utf8Type, want: `"é" "" null`},
		{values: arrayOf(&arrow.DictionaryType{IndexType: numbers.Int8, ValueType: utf8Type}, `"a",null,"b","a"`), written: utf8Type, want: `"a" null "b" "a"`},
		{values: arrayOf(arrow.BinaryTypes.Binary, `"/wA=",""`), want: `"/wA=" ""`},
		{values: arrayOf(&arrow.FixedSizeBinaryType{ByteWidth: 2}, `null,"/wA="`), want: `null "/wA="`},
		{values: counts(arrowdata.UUIDField("").Type, 1, -1), field: arrowdata.UUIDField("c"), want: `"01000000-0000-0000-ffff-ffffffffffff"`},
		{values: arrayOf(utf8Type, `"{\n\"a\": 1.50}","null"`), field: arrowdata.JSONField("c"), want: `{"a":1.50} null`},
		{values: arrayOf(fixed.Date32, `"1969-12-31","9999-12-31"`), want: `"1969-12-31" "9999-12-31"`},
		{values: counts(fixed.Date64, -1, millisPerDay), written: fixed.Date32, want: `"1969-12-31" "1970-01-02"`},
		{values: counts(fixed.Timestamp_ns, math.MinInt64, -1), want: `"1677-09-21T00:12:43.145224192Z" "1969-12-31T23:59:59.999999999Z"`},
		{values: counts(fixed.Timestamp_s, 1), written: fixed.Timestamp_ms, want: `"1970-01-01T00:00:01Z"`},
		{values: counts(&arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "+05:30"}, 1), written: fixed.Timestamp_us, want: `"1970-01-01T00:00:00.000001Z"`},
		{values: counts(&arrow.TimestampType{Unit: arrow.Millisecond}, 1), want: `"1970-01-01T00:00:00.001"`},
		{values: counts(fixed.Time64ns, 1, int64(24*time.Hour)), want: `"00:00:00.000000001" "24:00:00"`},
		{values: arrayOf(fixed.Time32s, `"13:04:05"`), written: fixed.Time32ms, want: `"13:04:05"`},
		{values: counts(fixed.Duration_ms, -1500, math.MaxInt64), want: "-1.500 9223372036854775.807"},
		{values: arrayOf(arrow.LargeListOf(numbers.Int32), "[1],[],null,[null,2]"), written: arrow.ListOf(numbers.Int32), want: "[1] [] null [null,2]"},
		{values: arrayOf(arrow.FixedSizeListOf(2, fixed.Boolean), "[true,false],[null,true]"), written: arrow.ListOf(fixed.Boolean), want: "[true,false] [null,true]"},
		{values: arrayOf(arrow.MapOf(utf8Type, numbers.Int8), `[],null,[{"key":"a","value":null}]`), want: `[] null [{"key":"a","value":null}]`},
		{values: arrayOf(user, `{"id":1,"tags":[["a","b"],[],["c"]]},null,{}`), want: `{"id":1,"tags":[["a","b"],[],["c"]]} null {"id":null,"tags":null}`},
		{values: arrayOf(arrow.StructOf(), `{},null`), written: utf8Type, want: `{} null`},
	} {
		t.Run(fmt.Sprint(test.values.DataType()), func(t *testing.T) {
			if test.field.Type == nil {
				test.field = nullable("c", test.values.DataType())
			}
			f, want := FieldOf(test.field), strings.Fields(test.want)
			for from := range test.values.Len() {
				got := printed(array.NewSlice(test.values, int64(from), int64(test.values.Len())), f)
				if !slices.Equal(got, want[from:]) {
					t.Fatalf("from row %d, read %v, want %v", from, got, want[from:])
				}
			}

			r, b := must(NewReader(test.values, f)), must(NewBuilder(value.Schema{f}))
			for i := range test.values.Len() {
				if err := b.Add(value.Row{must(r.Value(i))}); err != nil {
					t.Fatal(err)
				}
			}
			_, batch, err := arrowipc.Encode(b.Take(), arrowipc.MaxRecordBytes) // which checks every buffer
			if err != nil {
				t.Fatal(err)
			}
			if want := cmp.Or(test.written, test.field.Type); !arrow.TypeEqual(batch.Column(0).DataType(), want) {
				t.Errorf("wrote the type %v, want %v", batch.Column(0).DataType(), want)
			}
			if got := printed(batch.Column(0), SchemaOf(batch.Schema())[0]); !slices.Equal(got, want) {
				t.Errorf("wrote %v, want %v", got, want)
			}
		})
	}
}

func TestWhatCannotBeReadIsRefusedOnlyIfItIsUsed(t *testing.T) {
	stored := arrow.StructOf(nullable("gap", arrow.ListOf(fixed.MonthInterval)), nullable("n", numbers.Int64))
	values := arrayOf(stored, `{"n":1}`)
	f := FieldOf(nullable("a", stored))
	_, err := NewReader(values, f)
	if want := `the column "a.gap" has the type month_interval`; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("the error is %v, want %q", err, want)
	}
	f.Type.Fields = []value.Field{f.Type.Fields[1], {Name: "absent"}}
	if got := printed(values, f); got[0] != `{"n":1,"absent":null}` {
		t.Errorf("read %v", got)
	}
}

func TestAValueThatCannotBeRead(t *testing.T) {
	bad := arrayOf(arrow.BinaryTypes.Binary, `"/w=="`).Data()
	for want, test := range map[string]struct {
		values arrow.Array
		kind   value.Kind
	}{
		`"\xff", which is not UTF-8`: {array.MakeFromData(array.NewData(utf8Type, 1, bad.Buffers(), nil, 0, 0)), value.Text},
		`"{", which is not JSON`:     {arrayOf(utf8Type, `"{"`), value.JSON},
		"more than 38 digits":        {counts(&arrow.Decimal256Type{Precision: 76}, 0, 0, 1, 0), value.Decimal},
		"38 digits, which is":        {counts(&arrow.Decimal256Type{Precision: 39}, 0, math.MinInt64, -1, -1), value.Decimal},
	} {
		_, err := must(NewReader(test.values, value.Field{Name: "c", Type: value.Type{Kind: test.kind}})).Value(0)
		if got := fmt.Sprint(err); !strings.Contains(got, want) || !strings.Contains(got, `column "c"`) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestAValueIsWrittenExactlyOrRefused(t *testing.T) {
	const refused = ""
	at := func(text string) value.Value { return value.OfTime(must(time.Parse(time.RFC3339Nano, text))) }
	cents, null := &arrow.Decimal128Type{Precision: 38, Scale: 2}, value.Value{}
	for _, test := range []struct {
		stored arrow.DataType
		given  value.Value
		want   string
	}{
		{cents, value.OfInt(-3), "-3.00"},
		{cents, decimalValue("1.5"), "1.50"},
		{cents, decimalValue("-1.2300"), "-1.23"},
		{cents, decimalValue("1.234"), refused},
		{cents, decimalValue(strings.Repeat("9", 37)), refused},
		{cents, value.OfFloat(0.5), refused},
		{&arrow.Decimal128Type{Precision: 3, Scale: 2}, value.OfInt(10), refused},
		{numbers.Int8, value.OfInt(128), refused},
		{numbers.Int32, value.OfInt(math.MinInt32 - 1), refused},
		{numbers.Uint8, value.OfInt(-1), refused},
		{numbers.Uint64, value.OfInt(-1), refused},
		{numbers.Int64, decimalValue("9223372036854775808"), refused},
		{numbers.Int64, value.OfText("1"), refused},
		{numbers.Float64, decimalValue("0.1"), "0.1"},
		{numbers.Float64, decimalValue("0.30000000000000004"), "0.30000000000000004"},
		{numbers.Float64, decimalValue("0.30000000000000001"), refused},
		{numbers.Float64, value.OfInt(1 << 60), "1.152921504606847e+18"},
		{numbers.Float64, value.OfInt(1<<53 + 1), refused},
		{numbers.Float32, value.OfFloat(0.1), "0.1"},
		{numbers.Float32, value.OfFloat(0.123456789012), refused},
		{numbers.Float32, value.OfFloat(1e300), refused},
		{fixed.Timestamp_us, value.OfDate(-1), `"1969-12-31T00:00:00Z"`},
		{fixed.Timestamp_us, at("2026-03-01T09:00:00.000001+09:00"), `"2026-03-01T00:00:00.000001Z"`},
		{fixed.Timestamp_us, at("2026-03-01T00:00:00.0000001Z"), refused},
		{fixed.Timestamp_ns, at("2263-01-01T00:00:00Z"), refused},
		{fixed.Date32, at("2026-03-01T01:00:00Z"), refused},
		{fixed.Time32ms, value.OfText("00:00:00.0001"), refused},
		{fixed.Duration_s, decimalValue("0.5"), refused},
		{fixed.Boolean, value.OfInt(1), refused},
		{utf8Type, value.OfDate(0), `"1970-01-01"`},
		{utf8Type, value.OfText("\xff"), refused},
		{arrowdata.UUID, value.OfText(strings.Repeat("0", 32)), refused},
		{&arrow.FixedSizeBinaryType{ByteWidth: 2}, value.OfBytes("abc"), refused},
		{arrow.Null, value.OfInt(0), refused},
		{arrow.ListOf(numbers.Int8), value.OfInt(0), refused},
		{numbers.Int8, list(), refused},
		{arrow.MapOf(utf8Type, utf8Type), list(members(null, null)), refused},
	} {
		f := FieldOf(nullable("price", test.stored))
		b := must(NewBuilder(value.Schema{f}))
		err := b.Add(value.Row{test.given})
		got := strings.Join(printed(b.Take().Column(0), f), " ")
		if got != test.want || test.want == refused && !strings.Contains(fmt.Sprint(err), `the column "price`) {
			t.Errorf("%v took %+v as %q, %v; want %q", test.stored, test.given, got, err, test.want)
		}
	}
}

func TestARefusedRowLeavesNothingBehind(t *testing.T) {
	row := must(value.ParseType("struct(a text, b list(struct(c bool, d list(int), e null)), f decimal(38,1))"))
	rng := rand.New(rand.NewPCG(1, 2))
	var spoiled bool
	var random func(t value.Type) value.Value
	random = func(t value.Type) value.Value {
		var items []value.Value
		switch n := rng.IntN(40); {
		case n == 0:
			spoiled = true
			return value.OfBytes("fits no column")
		case n < 6:
			return value.Value{}
		case t.Kind == value.List:
			for range n % 4 {
				items = append(items, random(*t.Elem))
			}
			return list(items...)
		case t.Kind == value.Struct:
			for _, f := range t.Fields {
				items = append(items, random(f.Type))
			}
			return members(items...)
		default:
			return map[value.Kind]value.Value{
				value.Text: value.OfText(strings.Repeat("x", n%3)), value.Bool: value.OfBool(n%2 == 0),
				value.Int: value.OfInt(int64(n)), value.Decimal: value.OfDecimal(decimal128.FromI64(int64(-n)), 1),
			}[t.Kind]
		}
	}
	schema := value.Schema{{Name: "x", Type: row}, {Name: "y", Type: row}}
	b := must(NewBuilder(schema))
	for range 50 {
		want := make([][]string, len(schema))
		for range rng.IntN(40) {
			spoiled = false
			given := value.Row{random(row), random(row)}
			if err := b.Add(given); spoiled != (err != nil) {
				t.Fatalf("the row is spoiled: %t, but the error is %v", spoiled, err)
			}
			for i := 0; i < len(given) && !spoiled; i++ {
				want[i] = append(want[i], string(value.AppendJSON(nil, given[i], row)))
			}
		}
		for i, column := range b.Take().Columns() {
			if got := printed(column, schema[i]); !slices.Equal(got, want[i]) {
				t.Fatalf("the batch has %v, want %v", got, want[i])
			}
		}
	}
}
