package parquet

import (
	"bytes"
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
	"github.com/apache/arrow/go/v15/arrow/decimal256"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
)

// ask carries out a request, and returns the rows as JSON Lines, or the error's text.
func ask(t testing.TB, file []byte, request Request) (string, Report) {
	t.Helper()
	f, err := Open(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return err.Error(), Report{}
	}
	var batches []arrow.Record
	report, err := f.Read(request, func(batch arrow.Record) error {
		batches = append(batches, batch)
		return nil
	})
	if err != nil {
		return err.Error(), report
	}
	return asJSON(t, batches...), report
}

func named(names ...string) (columns []Column) {
	for _, name := range names {
		columns = append(columns, Column{Name: name})
	}
	return columns
}

// A domain is some values of a type, in ascending order: as a builder parses each, and as a condition
// gives it. One without a text lies between the type's values, or beyond them.
type domain struct {
	of     arrow.DataType
	points []point
}

type point struct {
	text  string
	value any
}

const between = "none"

func exactly(text string) *big.Rat {
	r, _ := new(big.Rat).SetString(text)
	return r
}

var domains = []domain{
	{arrow.FixedWidthTypes.Boolean, []point{{"false", false}, {"true", true}}},
	{arrow.PrimitiveTypes.Int8, []point{{between, math.Inf(-1)}, {between, -129}, {"-128", -128}, {between, -1.5}, {"-1", -1.0}, {"0", uint(0)}, {between, 0.5}, {"127", 127}, {between, 256}}},
	{arrow.PrimitiveTypes.Uint32, []point{{between, -1}, {"0", 0}, {"7", 7}, {"2147483648", 1 << 31}, {"4294967295", 1<<32 - 1}, {between, 1 << 32}}},
	{arrow.PrimitiveTypes.Uint64, []point{{between, -1}, {"1", 1}, {"9223372036854775807", math.MaxInt64}, {"9223372036854775808", float64(1 << 63)}, {"18446744073709551615", uint64(math.MaxUint64)}}},
	{arrow.PrimitiveTypes.Int64, []point{{"-9223372036854775808", math.MinInt64}, {"-1", -1}, {"9007199254740992", float64(1 << 53)}, {"9007199254740993", 1<<53 + 1}, {between, uint64(1 << 63)}}},
	{arrow.PrimitiveTypes.Float32, []point{{"-Inf", math.Inf(-1)}, {"-2", -2}, {"-0", 0}, {"0.1", 0.1}, {"0.2", float32(0.2)}, {between, 1e300}, {"Inf", math.Inf(1)}}},
	{arrow.PrimitiveTypes.Float64, []point{{"-1", -1}, {"0", math.Copysign(0, -1)}, {"4.99", exactly("4.99")}, {"9007199254740992", 1<<53 + 1}, {"9007199254740994", 1<<53 + 2}}},
	{arrow.FixedWidthTypes.Float16, []point{{"-2", -2}, {"-1", -1}, {"0.5", 0.5}, {between, 0.50001}, {"3", 3}}},
	{&arrow.Decimal128Type{Precision: 9, Scale: 2}, []point{{"-300", -3}, {"-1", -0.01}, {between, 0.001}, {"10", 0.1}, {"128", 1.28}, {"499", exactly("4.99")}, {between, 1e40}}},
	{&arrow.Decimal128Type{Precision: 38}, []point{{"-100000000000000000000", -1e20}, {"-129", -129}, {"-1", -1}, {"128", 128}, {"18446744073709551616", exactly("18446744073709551616")}, {"1000000000000000000000", 1e21}}},
	{&arrow.Decimal256Type{Precision: 50}, []point{{"-1" + strings.Repeat("0", 45), -1e45}, {"-1", -1}, {"200", 200}, {"1" + strings.Repeat("0", 45), 1e45}}},
	{arrow.BinaryTypes.String, []point{{"", ""}, {"a", "a"}, {strings.Repeat("a", 5000), strings.Repeat("a", 5000)}, {between, "b"}, {"z", []byte("z")}, {"é", "é"}}},
	{arrow.FixedWidthTypes.Date32, []point{{"1969-12-31", time.Unix(-86400, 0)}, {between, time.Unix(-1, 0)}, {"1970-01-01", time.Unix(0, 0)}, {"2024-02-29", time.Date(2024, 2, 29, 1, 0, 0, 0, time.FixedZone("", 3600))}}},
	{&arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: "UTC"}, []point{{between, time.Time{}}, {"1969-12-31T23:59:59Z", time.Unix(-1, 0)}, {"1970-01-01T00:00:00.000000001Z", time.Unix(0, 1)}, {between, time.Unix(1<<40, 0)}}},
	{arrow.FixedWidthTypes.Time32ms, []point{{"00:00:01", time.Second}, {between, time.Second + 1}, {"12:00:00", 12 * time.Hour}}},
}

// The ranks of the rows that are not among a domain's points.
const rankNull, rankNaN = -1, -2

// batch has the columns id and v, which has the points of those ranks. A decimal's text counts its last digit.
func (d domain) batch(t *testing.T, ranks []int) arrow.Record {
	schema := arrow.NewSchema([]arrow.Field{{Name: "id", Type: arrow.PrimitiveTypes.Int32}, nullable("v", d.of)}, nil)
	rows := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for id, rank := range ranks {
		rows.Field(0).(*array.Int32Builder).Append(int32(id))
		if rank == rankNull {
			rows.Field(1).AppendNull()
			continue
		}
		text := "NaN"
		if rank != rankNaN {
			text = d.points[rank].text
		}
		switch v := rows.Field(1).(type) {
		case *array.Decimal128Builder:
			v.Append(decimal128.FromBigInt(exactly(text).Num()))
		case *array.Decimal256Builder:
			v.Append(decimal256.FromBigInt(exactly(text).Num()))
		default:
			check(t, v.AppendValueFromString(text))
		}
	}
	return rows.NewRecord()
}

func rankMeets(rank int, op string, operands []int) bool {
	if rank == rankNull || op == "is null" {
		return rank == rankNull && op == "is null"
	}
	if rank == rankNaN || op == "is not null" {
		return op == "!=" || op == "is not null"
	}
	if op == "in" {
		return slices.Contains(operands, rank)
	}
	sign := [...]string{"<", "=", ">"}[1+cmp.Compare(rank, operands[0])]
	if op == "!=" {
		return sign != "="
	}
	return strings.Contains(op, sign)
}

// Arrow's writer is also the one that the first release used.
func TestConditionsGiveTheSameRowsHoweverAFileIsCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, d := range domains {
		storable := []int{rankNull}
		for rank, p := range d.points {
			if p.text != between {
				storable = append(storable, rank)
			}
		}
		if arrow.IsFloating(d.of.ID()) {
			storable = append(storable, rankNaN)
		}
		skipped := int64(0)
		for round := range 12 {
			ranks := make([]int, 1+round)
			for i := range ranks {
				ranks[i] = storable[random.IntN(len(storable))]
			}
			batch := d.batch(t, ranks)
			var ours bytes.Buffer
			check(t, write(&ours, batch.Schema(), batch))
			files := [][]byte{ours.Bytes(), byArrow(t, batch, parquet.WithMaxRowGroupLength(1+random.Int64N(6)),
				parquet.WithDictionaryDefault(round%3 == 0), parquet.WithBatchSize(1+random.Int64N(3)), parquet.WithDataPageSize(1+random.Int64N(20)))}
			for _, op := range []string{"=", "!=", "<", "<=", ">", ">=", "in", "is null", "is not null"} {
				for rank, p := range d.points {
					c, operands := Condition{Column: "v", Op: op, Value: p.value}, []int{rank}
					if op == "in" {
						operands = append(operands, random.IntN(len(d.points)))
						c.Value = []any{p.value, d.points[operands[1]].value}
					} else if strings.HasPrefix(op, "is") {
						c.Value = nil
					}
					var want strings.Builder
					for id, rank := range ranks {
						if rankMeets(rank, op, operands) {
							fmt.Fprintf(&want, "{\"id\":%d}\n", id)
						}
					}
					for writer, file := range files {
						got, report := ask(t, file, Request{Columns: named("id"), Where: []Condition{c}})
						if got != want.String() {
							t.Errorf("%v, writer %d, round %d, ranks %v, %s %v: got %q, want %q", d.of, writer, round, ranks, op, operands, got, &want)
						}
						if report.GroupsSkipped > 0 && op == "=" && (writer == 0 || !slices.Contains(ranks, rankNull)) && slices.Max(ranks) > rankNull {
							skipped++
						}
					}
				}
			}
		}
		if skipped == 0 {
			t.Errorf("%v: the bounds never ruled out a row group", d.of)
		}
	}
}

func TestConditionsDropWholeNestedRows(t *testing.T) {
	batch := sample(t, 300)
	file := byArrow(t, batch, parquet.WithMaxRowGroupLength(70), parquet.WithDataPageSize(64), parquet.WithBatchSize(5))
	var want []arrow.Record
	for i := int64(102); i < 300; i += 4 {
		want = append(want, batch.NewSlice(i-2, i-1), batch.NewSlice(i, i+1))
	}
	got, report := ask(t, file, Request{Where: []Condition{{"user.name", "<=", "a"}, {"id", ">=", 100*100 - 50}}})
	if got != asJSON(t, want...) || report.GroupsSkipped != 1 || report.GroupsRead != 4 {
		t.Errorf("got %+v and the rows\n%s", report, got)
	}
}

func TestConditionsOnColumnsThatAreNotInTheFile(t *testing.T) {
	file := byArrow(t, sample(t, 1))
	columns := []Column{{Name: "id"}, {Name: "year", Type: arrow.PrimitiveTypes.Int16}, {Name: "new", Type: arrow.BinaryTypes.String, Optional: true}}
	const row = `{"id":-50,"new":null,"year":2024}` + "\n"
	for _, c := range []struct {
		Condition
		want string
	}{
		{Condition{"year", ">", 2023}, row},
		{Condition{"year", ">", 2024}, ""},
		{Condition{"city", "in", []string{"Oslo", "Bern"}}, row},
		{Condition{"city", "is null", nil}, ""},
		{Condition{"new", "is null", nil}, row},
		{Condition{"new", "!=", "x"}, ""},
	} {
		got, report := ask(t, file, Request{Columns: columns, Path: "year=2024/city=Oslo/f", Where: []Condition{c.Condition}})
		if got != c.want || (report.GroupsSkipped == 1) != (c.want == "") {
			t.Errorf("%v: got %q and %+v", c.Condition, got, report)
		}
	}
}

func TestBadConditionsAreRefused(t *testing.T) {
	file := byArrow(t, sample(t, 1))
	for want, c := range map[string]Condition{
		`has the operator "=="`:                {"id", "==", 1},
		`no column "age"`:                      {"age", "=", 1},
		`no column "user.age"`:                 {"user.age", "is null", nil},
		`"user.tags", which has the type lis`:  {"user.tags", "=", 1},
		`cannot be compared with 1 (string)`:   {"id", "=", "1"},
		`cannot be compared with NaN`:          {"id", "<", math.NaN()},
		`cannot be compared with <nil>`:        {"note", "=", nil},
		`cannot be compared with 1s`:           {"id", "=", time.Second},
		`compared with 7 (int); give a string`: {"note", "=", 7},
		`since "id" is not a struct`:           {"id.x", "is null", nil},
		`needs a slice`:                        {"id", "in", 1},
		`takes no value`:                       {"id", "is null", false},
	} {
		if got, _ := ask(t, file, Request{Where: []Condition{c}}); !strings.Contains(got, want) {
			t.Errorf("%v: got %s, want %s", c, got, want)
		}
	}
}
