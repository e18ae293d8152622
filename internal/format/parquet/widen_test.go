package parquet

import (
	"bytes"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
)

func decimalType(precision, scale int32) arrow.DataType {
	return &arrow.Decimal128Type{Precision: precision, Scale: scale}
}

func columnOf(t testing.TB, of arrow.DataType, values ...string) arrow.Record {
	rows := make([]string, len(values))
	for i, value := range values {
		rows[i] = `{"v":` + value + `}`
	}
	return parse(t, arrow.NewSchema([]arrow.Field{nullable("v", of)}, nil), rows...)
}

func byUs(t testing.TB, batch arrow.Record) []byte {
	var file bytes.Buffer
	check(t, write(&file, batch.Schema(), batch))
	return file.Bytes()
}

func TestAColumnGetsTheWantedTypeOrAnError(t *testing.T) {
	const lost, unrelated = "does not fit", "cannot be read as"
	p, f, text := arrow.PrimitiveTypes, arrow.FixedWidthTypes, arrow.BinaryTypes.String
	pair := func(a, b arrow.Field) arrow.DataType { return arrow.StructOf(a, b) }
	old := pair(nullable("a", p.Int8), nullable("b", text))
	for _, c := range []struct {
		have, want    arrow.DataType
		value, result string
	}{
		{p.Int8, p.Int64, "-128", "-128"},
		{p.Uint32, p.Int64, "4294967295", "4294967295"},
		{p.Int64, p.Int16, "-32768", "-32768"},
		{p.Int64, p.Int16, "32768", lost},
		{p.Int32, p.Uint64, "-1", lost},
		{p.Uint64, p.Int64, `"9223372036854775808"`, lost},
		{p.Uint64, decimalType(22, 2), `"18446744073709551615"`, `"18446744073709551615"`},
		{p.Int64, p.Float64, `"9007199254740992"`, "9007199254740992"},
		{p.Int64, p.Float64, `"9007199254740993"`, lost},
		{p.Int32, p.Float32, "16777217", lost},
		{p.Float32, p.Float64, "0.1", "0.10000000149011612"},
		{p.Float64, p.Float32, "0.1", lost},
		{f.Float16, p.Float32, "-1.5", "-1.5"},
		{p.Float64, p.Int32, "-3", "-3"},
		{p.Float64, p.Int32, "2.5", lost},
		{p.Float64, p.Int64, "1e19", lost},
		{p.Float64, decimalType(5, 2), "0.25", `"0.25"`},
		{p.Float64, decimalType(5, 2), "0.125", lost},
		{decimalType(9, 2), decimalType(38, 22), `"-4.5"`, `"-4.5"`},
		{decimalType(9, 2), &arrow.Decimal256Type{Precision: 60, Scale: 4}, `"-4.5"`, `"-4.5"`},
		{decimalType(9, 2), decimalType(9, 1), `"4.25"`, lost},
		{decimalType(9, 2), decimalType(4, 3), `"10"`, lost},
		{decimalType(9, 2), p.Int8, `"-12"`, "-12"},
		{decimalType(9, 2), p.Float64, `"4.99"`, "4.99"},
		{decimalType(20, 0), p.Float64, `"9007199254740993"`, lost},
		{f.Timestamp_ms, f.Timestamp_ns, `"1969-12-31 23:59:59.999"`, `"1969-12-31 23:59:59.999"`},
		{f.Timestamp_ms, f.Timestamp_ns, `"9999-12-31 00:00:00"`, lost},
		{f.Timestamp_ns, f.Timestamp_ms, `"2024-01-01 00:00:00.0001"`, lost},
		{f.Date32, f.Timestamp_us, `"1969-12-30"`, `"1969-12-30 00:00:00"`},
		{f.Time32ms, f.Time64ns, `"12:00:00.5"`, `"12:00:00.5"`},
		{arrow.BinaryTypes.Binary, text, `"YQ=="`, `"a"`},
		{arrow.BinaryTypes.Binary, text, `"/w=="`, lost},
		{&arrow.FixedSizeBinaryType{ByteWidth: 1}, text, `"YQ=="`, `"a"`},
		{text, &arrow.FixedSizeBinaryType{ByteWidth: 1}, `"ab"`, lost},
		{arrow.Null, old, "null", "null"},
		{arrow.ListOf(arrow.Null), arrow.ListOf(text), "[null]", "[null]"},
		{arrow.ListOf(p.Int8), arrow.ListOf(p.Int64), "[1,null,2]", "[1,null,2]"},
		{arrow.ListOf(p.Int8), arrow.ListOfNonNullable(p.Int64), "[1,null]", "has a null"},
		{arrow.MapOf(p.Int8, p.Int8), arrow.MapOf(p.Int64, p.Float64), `[{"key":1,"value":2}]`, `[{"key":1,"value":2}]`},
		{old, pair(nullable("new", text), nullable("a", p.Int64)), `{"a":1,"b":"x"}`, `{"a":1}`},
		{arrow.ListOf(old), arrow.ListOf(arrow.StructOf(nullable("new", text))), `[{"a":1},null]`, `[{},null]`},
		{old, pair(arrow.Field{Name: "new", Type: text}, nullable("a", p.Int64)), `{"a":1}`, `no column "v.new"`},
		{text, p.Int64, `"1"`, unrelated},
		{p.Int64, f.Timestamp_ms, "1", unrelated},
		{old, p.Int64, "{}", unrelated},
		{p.Int64, old, "1", unrelated},
	} {
		file := byUs(t, columnOf(t, c.have, "null", c.value))
		opened, err := Open(bytes.NewReader(file), int64(len(file)))
		check(t, err)
		var got arrow.Record
		_, err = opened.Read(Request{Columns: []Column{{Name: "v", Type: c.want, Optional: true}}}, func(batch arrow.Record) error {
			got = batch
			return nil
		})
		switch isError := strings.Contains(c.result, " ") && c.result[0] != '"'; {
		case isError && (err == nil || !strings.Contains(err.Error(), c.result) || !strings.Contains(err.Error(), `"v`)):
			t.Errorf("%s of %v as %v: got %v, want %s", c.value, c.have, c.want, err, c.result)
		case !isError && (err != nil || !arrow.TypeEqual(got.Column(0).DataType(), c.want) || asJSON(t, got) != asJSON(t, columnOf(t, c.want, "null", c.result))):
			t.Errorf("%s of %v as %v: got %v and %v, want %s", c.value, c.have, c.want, got, err, c.result)
		}
	}
}

func TestARowThatIsLeftOutNeedNotFit(t *testing.T) {
	file := byUs(t, columnOf(t, arrow.PrimitiveTypes.Int64, "1", "1000"))
	got, _ := ask(t, file, Request{Columns: []Column{{Name: "v", Type: arrow.PrimitiveTypes.Int8}}, Where: []Condition{{"v", "<", 100}}})
	if got != "{\"v\":1}\n" {
		t.Errorf("got %s", got)
	}
}

func TestOptionalAndTypedColumns(t *testing.T) {
	file, long := byArrow(t, sample(t, 1)), arrow.PrimitiveTypes.Int64
	for want, columns := range map[string][]Column{
		`{"user":{"age":null,"name":"a"}}`: {{Name: "user.name"}, {"user.age", long, true}},
		`{"shop":null}`:                    {{"shop.a", long, true}, {"shop.b", long, true}},
		`{"day":"2024-02-29","n":7}`:       {{"day", arrow.FixedWidthTypes.Date32, false}, {"n", long, true}},
		`"n=007" does not give`:            {{"n", arrow.FixedWidthTypes.Date32, false}},
		`no column "age"`:                  {{"age", long, false}},
		`"age" needs a type`:               {{Name: "age", Optional: true}},
		`"id" is asked for twice`:          {{Name: "id"}, {"id", long, false}},
	} {
		if got, _ := ask(t, file, Request{Columns: columns, Path: "day=2024-02-29/n=007/f"}); !strings.Contains(got, want) {
			t.Errorf("%v: got %s, want %s", columns, got, want)
		}
	}
}
