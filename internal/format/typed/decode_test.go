package typed

import (
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

func TestNumbersFitExactlyOrNotAtAll(t *testing.T) {
	signed := column(t, prim.Int64, "-129", "-1", "255", "9007199254740993", "9223372036854775807", "-9223372036854775808")
	expectValues[one[int8]](t, signed, "bad; -1; bad; bad; bad; bad")
	expectValues[one[uint8]](t, signed, "bad; bad; 255; bad; bad; bad")
	expectValues[one[uint64]](t, signed, "bad; bad; 255; 9007199254740993; 9223372036854775807; bad")
	expectValues[one[float64]](t, signed, "-129; -1; 255; bad; bad; -9.223372036854776e+18")
	expectValues[one[*big.Int]](t, signed, "-129; -1; 255; 9007199254740993; 9223372036854775807; -9223372036854775808")
	expectValues[one[int]](t, column(t, prim.Uint64, "1", "9223372036854775808"), "1; bad")
	expectValues[one[int]](t, column(t, prim.Int8, "-128"), "-128")

	floats := column(t, prim.Float64, "-3", "0.1", "9223372036854775808", "1e300", `"NaN"`, `"-Inf"`)
	expectValues[one[int64]](t, floats, "-3; bad; bad; bad; bad; bad")
	expectValues[one[uint64]](t, floats, "bad; bad; 9223372036854775808; bad; bad; bad")
	expectValues[one[float32]](t, floats, "-3; 0.1; 9.223372e+18; bad; NaN; -Inf")
	expectValues[one[float64]](t, column(t, arrow.FixedWidthTypes.Float16, "-1.5", "65504"), "-1.5; 65504")
}

func TestDecimals(t *testing.T) {
	type cents struct {
		A int64 `col:",decimal(18,2)"`
	}
	prices := column(t, &arrow.Decimal128Type{Precision: 9, Scale: 2}, `"4.99"`, `"-0.05"`, `"7"`)
	expectValues[one[float64]](t, prices, "4.99; -0.05; 7")
	expectValues[one[float32]](t, prices, "4.99; -0.05; 7")
	expectValues[one[string]](t, prices, "4.99; -0.05; 7.00")
	expectValues[one[*big.Rat]](t, prices, "499/100; -1/20; 7/1")
	expectValues[one[uint8]](t, prices, "bad; bad; 7")
	expectValues[cents](t, prices, "499; -5; 700")
	expectValues[cents](t, column(t, prim.Int64, "-3", "9223372036854775807"), "-300; bad")

	type wide struct {
		A string `col:"a,decimal(38,18)"`
	}
	batch, err := encode(wide{"4.99"}, wide{"-12345678901234567890.000000000000000001"})
	check(t, err)
	expectValues[one[float64]](t, batch, "4.99; -1.2345678901234567e+19")
	expectValues[one[string]](t, batch, "4.990000000000000000; -12345678901234567890.000000000000000001")
	expectValues[cents](t, batch, "499; bad")
	expectValues[one[string]](t, column(t, &arrow.Decimal256Type{Precision: 50}, `"-1e40"`), "-1"+strings.Repeat("0", 40))
}

func TestTimesAndDurations(t *testing.T) {
	for unit, want := range map[arrow.TimeUnit]string{arrow.Second: "", arrow.Millisecond: ".999", arrow.Microsecond: ".999999", arrow.Nanosecond: ".999999999"} {
		expectValues[one[time.Time]](t, column(t, &arrow.TimestampType{Unit: unit}, "-1"), "1969-12-31 23:59:59"+want+" +0000 UTC")
	}
	expectValues[one[time.Time]](t, column(t, arrow.FixedWidthTypes.Date32, `"0001-01-01"`), "0001-01-01 00:00:00 +0000 UTC")
	expectValues[one[time.Duration]](t, column(t, arrow.FixedWidthTypes.Time32ms, `"01:02:03.5"`), "1h2m3.5s")
	expectValues[one[time.Duration]](t, column(t, arrow.FixedWidthTypes.Duration_s, "-90", "10000000000"), "-1m30s; bad")
	expectValues[one[time.Duration]](t, column(t, prim.Int64, "1500"), "1.5µs")
	expectValues[struct {
		A time.Time `col:",millis"`
	}](t, column(t, prim.Uint64, "1500", "18446744073709551615"), "1970-01-01 00:00:01.5 +0000 UTC; bad")
}

func TestTextAndBytes(t *testing.T) {
	addresses := column(t, text, `"10.0.0.1"`, `"home"`)
	expectValues[one[netip.Addr]](t, addresses, "10.0.0.1; bad")
	expectValues[one[[4]byte]](t, addresses, "bad; [104 111 109 101]")
	expectValues[one[string]](t, column(t, arrow.BinaryTypes.LargeBinary, `"YQ=="`, `""`), "a; ")
	expectValues[one[[]byte]](t, column(t, &arrow.FixedSizeBinaryType{ByteWidth: 1}, `"YQ=="`, "null"), "[97]; []")
	expectValues[one[[2]int]](t, column(t, arrow.ListOf(prim.Int8), "[1,2]", "[3]", "[4,5]"), "[1 2]; bad; [4 5]")
}

func TestNulls(t *testing.T) {
	numbers := column(t, prim.Int32, "1", "null", "3")
	expectValues[one[int]](t, numbers, "1; bad; 3")
	expectValues[struct {
		A int `col:",optional"`
	}](t, numbers, "1; 0; 3")
	expectValues[one[*int]](t, column(t, arrow.Null, "null"), "<nil>")
	expectValues[one[string]](t, column(t, arrow.Null, "null"), "bad")
	expectValues[one[[]int]](t, column(t, arrow.ListOf(prim.Int32), "[1]", "[2,null]", "null", "[3]"), "[1]; bad; []; [3]")
	// The null beneath a struct that is null is not a value.
	expectValues[one[*one[int]]](t, column(t, arrow.StructOf(named("a", prim.Int32)), "null", `{"a":2}`, "{}"), "<nil>; &{2}; bad")
}

func TestABadRowIsFoundAmongMany(t *testing.T) {
	type item struct{ Count uint8 }
	type order struct{ Items []item }
	rows := strings.Repeat(`{"items":[{"count":1},{"count":2}]},`, 700)
	batch := batchOf(t, rows+`{"items":[{"count":3},{"count":-4}]},`+rows+"{}", named("items", arrow.ListOf(arrow.StructOf(named("count", prim.Int64)))))
	good, bad, err := decode[order](batch)
	check(t, err)
	expect(t, bad, []string{`700: the column "items.count" has -4, which does not fit the field order.Items.Count (uint8)`})
	expect(t, len(good), 1401)
	expect(t, good[700], order{[]item{{1}, {2}}})
}

func TestRowsShareNothing(t *testing.T) {
	type row struct {
		Name string
		Raw  []byte
		List []int32
	}
	batch, err := encode(row{"a", []byte("b"), []int32{1}}, row{"c", []byte("d"), []int32{2}})
	check(t, err)
	rows, _, err := decode[row](batch)
	check(t, err)
	for _, values := range []arrow.Array{batch.Column(0), batch.Column(1), batch.Column(2).(*array.List).ListValues()} {
		for _, buffer := range values.Data().Buffers()[1:] {
			memory.Set(buffer.Bytes(), 0)
		}
	}
	rows[0].Raw, rows[0].List = append(rows[0].Raw, 'x'), append(rows[0].List, 9)
	expect(t, rows, []row{{"a", []byte("bx"), []int32{1, 9}}, {"c", []byte("d"), []int32{2}}})
}

func TestNames(t *testing.T) {
	numbers := func(names ...string) arrow.Record {
		var fields []arrow.Field
		var columns []arrow.Array
		for i, name := range names {
			fields = append(fields, named(name, prim.Int64))
			columns = append(columns, column(t, prim.Int64, string(rune('1'+i))).Column(0))
		}
		return array.NewRecord(arrow.NewSchema(fields, nil), columns, 1)
	}
	type base struct{ Kind, Shadowed int }
	type row struct {
		base
		UserID   int
		Shadowed int
		Other    int `col:"user id,optional"`
		Left     int `col:"-"`
	}
	rows, _, err := decode[row](numbers("left", "KIND", "user_id", "shadowed", "UserID"))
	check(t, err)
	expect(t, rows, []row{{base: base{Kind: 2}, UserID: 5, Shadowed: 4, Other: 3}})
	rows, _, err = decode[row](numbers("kind", "UserID", "shadowed"))
	check(t, err)
	expect(t, rows, []row{{base: base{Kind: 1}, UserID: 2, Shadowed: 3}})

	expectError(t, decodeError[row](numbers("kind", "userid", "shadowed")), `"userid" could be the field row.UserID (int) or the field row.Other`)
	expectError(t, decodeError[base](numbers("kind", "KIND", "shadowed")), `could be the column "kind" or "KIND"`)
	expectError(t, decodeError[base](numbers("kind", "x")), `no column "Shadowed" for the field base.Shadowed (int), only "kind", "x"`)
}

func TestOnlyTheStructsColumnsAreUsed(t *testing.T) {
	pair := arrow.StructOf(named("x", prim.Int64), named("y", prim.Int64))
	type y struct{ Y int }
	type z struct {
		Z int `col:",optional"`
	}
	row, err := Describe[struct {
		List []*y
		Map  map[string]y
		None *z
	}]("col")
	check(t, err)
	d, err := row.Decoder(arrow.NewSchema([]arrow.Field{
		named("unused", text), named("list", arrow.ListOf(pair)), named("map", arrow.MapOf(text, pair)), named("none", pair),
	}, nil))
	check(t, err)
	expect(t, d.Columns, [][]string{{"list", "y"}, {"map"}, {"none", "x"}})
	expect(t, d.Absent, [][]string{{"none", "Z"}})
}

func TestAColumnThatCanNeverFitSaysWhatToDo(t *testing.T) {
	numbers := column(t, prim.Int64, "1")
	expectError(t, decodeError[one[string]](numbers), `the column "a" has the type int64, which cannot be read into the field one[string].A (string); use the type int64`)
	expectError(t, decodeError[one[time.Time]](numbers), "tag it millis")
	expectError(t, decodeError[one[[]int]](numbers), "use the type int64")
	expectError(t, decodeError[one[int]](column(t, text, `"1"`)), "use a string")
	expectError(t, decodeError[one[int]](column(t, arrow.FixedWidthTypes.Timestamp_ms, "1")), "use a time.Time")
	expectError(t, decodeError[one[int]](column(t, arrow.ListOf(text), "[]")), "use a slice")
	expectError(t, decodeError[one[[2]byte]](column(t, &arrow.FixedSizeBinaryType{ByteWidth: 1}, `"YQ=="`)), "use a []byte")
}
