package arrowjson

import (
	"encoding/json"
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/fault"
)

func parsed(t *testing.T, of arrow.DataType, values string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(memory.DefaultAllocator, of, strings.NewReader("["+values+"]"))
	if err != nil {
		t.Fatal(of, err)
	}
	return a
}

// stored makes an array of the bytes of numbers, several to a value if its type is wider than they are.
func stored[T int32 | int64 | uint16 | float32 | float64](of arrow.DataType, numbers ...T) arrow.Array {
	data := arrow.GetBytes(numbers)
	n := len(data) * 8 / of.(arrow.FixedWidthDataType).BitWidth()
	return array.MakeFromData(array.NewData(of, n, []*memory.Buffer{nil, memory.NewBufferBytes(data)}, nil, 0, 0))
}

func rowsOf(name string, a arrow.Array) (string, error) {
	var out strings.Builder
	w := NewWriter(&out)
	schema := arrow.NewSchema([]arrow.Field{{Name: name, Type: a.DataType()}}, nil)
	err := errors.Join(w.Write(array.NewRecord(schema, []arrow.Array{a}, -1)), w.Close())
	return out.String(), err
}

func valuesOf(t *testing.T, a arrow.Array) (values []string) {
	t.Helper()
	rows, err := rowsOf("v", a)
	if err != nil {
		t.Fatal(err)
	}
	for row := range strings.Lines(rows) {
		if !json.Valid([]byte(row)) {
			t.Fatalf("%v gives %s", a.DataType(), row)
		}
		values = append(values, row[len(`{"v":`):len(row)-len("}\n")])
	}
	return values
}

func TestValuesOfEveryType(t *testing.T) {
	n, f, b := arrow.PrimitiveTypes, arrow.FixedWidthTypes, arrow.BinaryTypes
	decimal := func(scale int32) arrow.DataType { return &arrow.Decimal128Type{Precision: 38, Scale: scale} }
	naive := func(unit arrow.TimeUnit) arrow.DataType { return &arrow.TimestampType{Unit: unit} }
	members := []arrow.Field{{Name: "z", Type: n.Int32, Nullable: true}, {Name: "a", Type: b.String, Nullable: true}}
	type example struct {
		array arrow.Array
		want  string
	}
	same := func(of arrow.DataType, values string) example { return example{parsed(t, of, values), values} }
	const unions, lists = `[2,1], [5,"b"], [2,null], [5,"c"]`, `[1], null, [], [2,null]`
	for _, c := range []example{
		same(arrow.Null, `null, null`), same(f.Boolean, `true, null, false`),
		same(n.Int8, `-128, 127`), same(n.Int16, `-32768, 1`), same(n.Int32, `-2147483648, null`),
		same(n.Uint8, `0, 255`), same(n.Uint16, `1, 65535`), same(n.Uint32, `1, 4294967295`),
		{stored[int64](n.Int64, math.MinInt64, 9007199254740993), `-9223372036854775808, 9007199254740993`},
		{stored[int64](n.Uint64, 0, -1), `0, 18446744073709551615`},
		{stored[uint16](f.Float16, 0x3E00, 0x0001, 0x83FF, 0x7BFF, 0x8000, 0x7C00, 0xFC00, 0x7E00),
			`1.5, 5.960464477539063e-08, -0.00006097555160522461, 65504, -0, "Infinity", "-Infinity", "NaN"`},
		{stored(n.Float32, 0.1, math.MaxFloat32, float32(math.NaN())), `0.1, 3.4028235e+38, "NaN"`},
		{stored(n.Float64, 0.1, 1e20, 5e-324, math.Inf(-1), math.NaN()), `0.1, 100000000000000000000, 5e-324, "-Infinity", "NaN"`},
		{stored[int64](decimal(18), 4_990_000_000_000_000_000, 0, -1, -1, 0, 0), `"4.99", "-0.000000000000000001", "0"`},
		{stored[int64](decimal(2), 10000, 0, 50, 0, 0, math.MinInt64), `"100", "0.5", "-1701411834604692317316873037158841057.28"`},
		{stored[int64](decimal(-2), 12, 0, 0, 0), `"1200", "0"`},
		{stored[int64](decimal(1000), 12, 0), `"12e-1000"`},
		same(b.String, `"é", "", null, "a\"\\\n\u0000\u2028"`), same(b.LargeString, `"a", "<b>"`), same(b.StringView, `"a", "longer than twelve"`),
		same(b.Binary, `"/wA=", "", null`), same(b.LargeBinary, `"", "/wA="`), same(&arrow.FixedSizeBinaryType{ByteWidth: 2}, `null, "/wA="`),
		{stored[int32](f.Date32, 0, -719529, math.MaxInt32, math.MinInt32), `"1970-01-01", "-0001-12-31", "5881580-07-11", "-5877641-06-23"`},
		{stored[int64](f.Date64, -86_400_000, 253402214400000), `"1969-12-31", "9999-12-31"`},
		{stored[int32](f.Time32s, 3723, 86400), `"01:02:03", "24:00:00"`},
		{stored[int32](f.Time32ms, 10_500, -1), `"00:00:10.5", "-00:00:00.001"`},
		{stored[int64](f.Time64us, 1, 86_399_999_999), `"00:00:00.000001", "23:59:59.999999"`},
		{stored[int64](f.Time64ns, 0, 1), `"00:00:00", "00:00:00.000000001"`},
		{stored[int64](naive(arrow.Second), math.MaxInt64, math.MinInt64), `"292277026596-12-04 15:30:07", "-292277022657-01-27 08:29:52"`},
		{stored[int64](naive(arrow.Millisecond), -1, 253402300799999), `"1969-12-31 23:59:59.999", "9999-12-31 23:59:59.999"`},
		{stored[int64](naive(arrow.Microsecond), 0, -62135596800_000000), `"1970-01-01 00:00:00", "0001-01-01 00:00:00"`},
		{stored[int64](&arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: "Europe/Oslo"}, 0, math.MinInt64), `"1970-01-01T00:00:00Z", "1677-09-21T00:12:43.145224192Z"`},
		{stored[int64](f.Duration_s, -1, math.MaxInt64), `"-1s", "9223372036854775807s"`},
		{stored[int64](f.Duration_us, 1500), `"1500us"`},
		same(f.MonthInterval, `null, {"months":-3}`), same(f.DayTimeInterval, `null, {"days":1,"milliseconds":2}`),
		same(f.MonthDayNanoInterval, `null, {"months":1,"days":2,"nanoseconds":3}`),
		same(arrow.ListOf(n.Int8), lists), same(arrow.LargeListOf(n.Int8), lists), same(arrow.ListViewOf(n.Int8), lists),
		same(arrow.ListOf(arrow.Null), `[], [null]`), same(arrow.FixedSizeListOf(2, n.Int8), `[1,2], null, [3,null]`),
		same(arrow.StructOf(members...), `{"z":1,"a":"x"}, null, {"z":null,"a":"y"}`),
		same(arrow.MapOf(n.Int32, arrow.ListOf(b.String)), `[{"key":1,"value":["a"]}], null, [{"key":2,"value":null},{"key":2,"value":[]}]`),
		same(&arrow.DictionaryType{IndexType: n.Uint8, ValueType: b.String}, `"x", null, "y", "x"`),
		same(arrow.RunEndEncodedOf(n.Int32, b.String), `"x", "x", null, "y", "y"`),
		{parsed(t, arrow.SparseUnionOf(members, []int8{2, 5}), unions), `1, "b", null, "c"`},
		{parsed(t, arrow.DenseUnionOf(members, []int8{2, 5}), unions), `1, "b", null, "c"`},
	} {
		want := strings.Split(c.want, ", ")
		for from := range want {
			slice := array.NewSlice(c.array, int64(from), int64(c.array.Len()))
			if got, want := strings.Join(valuesOf(t, slice), ", "), strings.Join(want[from:], ", "); got != want {
				t.Errorf("%v from %d: got %s, want %s", c.array.DataType(), from, got, want)
			}
		}
	}
}

func TestDecimalsAreExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		words, scale := make([]int64, 4), random.IntN(2*maxScale+1)-maxScale
		want, top := new(big.Int), random.IntN(4)
		for i := top; i >= 0; i-- {
			words[i] = int64(random.Uint64()) >> random.IntN(64)
			want.Lsh(want, 64).Add(want, new(big.Int).SetUint64(uint64(words[i])))
			if i == top {
				want.SetInt64(words[i])
			}
		}
		for i := top + 1; i < 4; i++ {
			words[i] = words[top] >> 63
		}
		text := valuesOf(t, stored(&arrow.Decimal256Type{Precision: 76, Scale: int32(scale)}, words...))[0]
		got, ok := new(big.Rat).SetString(strings.Trim(text, `"`) + "e" + big.NewInt(int64(scale)).String())
		if !ok || got.Cmp(new(big.Rat).SetInt(want)) != 0 {
			t.Fatalf("%v at the scale %d gives %s", want, scale, text)
		}
	}
}

func TestTimestampsAgreeWithPackageTime(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		ticks := int64(random.Uint64()) >> random.IntN(64)
		got := valuesOf(t, stored(arrow.FixedWidthTypes.Timestamp_us, ticks))[0]
		if want := time.UnixMicro(ticks).UTC().Format(`"` + time.RFC3339Nano + `"`); got != want {
			t.Fatalf("%d gives %s, want %s", ticks, got, want)
		}
	}
}

func TestTextThatIsNotUTF8IsRefused(t *testing.T) {
	binary := parsed(t, arrow.BinaryTypes.Binary, `"/w=="`).Data()
	text := array.MakeFromData(array.NewData(arrow.BinaryTypes.String, 1, binary.Buffers(), nil, 0, 0))
	for name, want := range map[string]string{"note": `field "note": a string is not UTF-8`, "\xff": `the field "\xff" is not UTF-8`} {
		if _, err := rowsOf(name, text); !errors.Is(err, fault.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

type unavailable struct{}

func (unavailable) Write([]byte) (int, error) { return 0, fault.Unavailable }

func TestAFailedWriteIsReportedAsItIs(t *testing.T) {
	a := stored(arrow.PrimitiveTypes.Int32, make([]int32, 10_000)...)
	batch := array.NewRecord(arrow.NewSchema([]arrow.Field{{Name: "n", Type: a.DataType()}}, nil), []arrow.Array{a}, -1)
	if err := NewWriter(unavailable{}).Write(batch); !fault.Transient(err) {
		t.Errorf("got %v", err)
	}
}
