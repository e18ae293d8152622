package mrparquet_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type one[V any] struct{ V V }

func where(column, op string, value any) []mrparquet.Condition {
	return []mrparquet.Condition{{Column: column, Op: op, Value: value}}
}

// valuesFile has the column V, and a row group for each value, so that statistics take part.
func valuesFile[V any](t *testing.T, values ...V) mrtest.Files {
	var groups [][]one[V]
	for _, v := range values {
		groups = append(groups, []one[V]{{v}})
	}
	return mrtest.Files{"in": fileOf(t, groups...)}
}

func expectRefusal[T any](t *testing.T, where []mrparquet.Condition, inputs mrtest.Files, want string) {
	t.Helper()
	_, err := rowsAsJSON[T](t, mrparquet.ReadOptions{Where: where}, mrtest.Options{Inputs: inputs})
	expectFailure(t, err, want)
}

// expectBatches reads one column. It wants the rows as JSON, or a part of an error.
func expectBatches(t *testing.T, column mrparquet.Column, where []mrparquet.Condition, inputs mrtest.Files, want string) {
	t.Helper()
	input := mrparquet.ReadBatchesWith(mrparquet.ReadOptions{Columns: []mrparquet.Column{column}, Where: where})
	result, err := mrtest.Run(t.Context(), printing(input), mrtest.Options{Inputs: inputs})
	if !strings.HasPrefix(want, "{") {
		expectFailure(t, err, want)
	} else if err != nil || strings.Join(strings.Fields(result.Output), " ") != want {
		t.Errorf("%v where %v: got %+v and %v, want %s", column, where, result, err, want)
	}
}

func TestFloatsAreComparedAsTheJobSeesThem(t *testing.T) {
	narrow, wide := valuesFile[float32](t, 9.99, 0.1, 20), valuesFile(t, 9.99, 0.1, 20)
	for _, files := range []mrtest.Files{narrow, wide} {
		expectRows[one[float32]](t, where("v", ">=", 9.99), files, `{"V":9.99}`, `{"V":20}`)
		expectRows[one[*float32]](t, where("v", "in", []any{0.1, big.NewRat(999, 100)}), files, `{"V":9.99}`, `{"V":0.1}`)
	}
	expectRows[one[float64]](t, where("v", "<", 9.99), narrow, `{"V":9.989999771118164}`, `{"V":0.10000000149011612}`)
	expectRows[one[int]](t, where("v", "<", 1<<24+1), valuesFile[float32](t, 1<<24), `{"V":16777216}`)
	expectBatches(t, mrparquet.Column{Name: "V"}, where("V", "=", 0.1), narrow, `{"V":0.1}`)
	cents := mrparquet.Column{Name: "V", Type: &arrow.Decimal128Type{Precision: 9, Scale: 2}}
	expectBatches(t, cents, where("V", "in", []float64{9.99, 20.0000001}), narrow, `{"V":"9.99"}`)

	thirds := mrtest.Files{"in": fileOf(t, []struct {
		V string `parquet:",decimal(30,20)"`
	}{{"0.33333333333333333333"}, {"0.5"}})}
	expectRows[one[float64]](t, where("v", "=", 1.0/3), thirds, `{"V":0.3333333333333333}`)
	expectRows[one[float32]](t, where("v", "=", 1.0/3), thirds, `{"V":0.33333334}`)
}

func TestDurationsAreComparedInEachFilesUnit(t *testing.T) {
	type inMillis struct {
		V time.Duration `parquet:",millis"`
	}
	files := valuesFile(t, time.Second, 90*time.Second)
	files["more"] = fileOf(t, []inMillis{{2 * time.Second}, {time.Hour}})
	long := where("V", ">", time.Minute)
	expectRows[one[time.Duration]](t, long, files, `{"V":90000000000}`, `{"V":3600000000000}`)
	expectRows[one[int64]](t, where("V", "=", 2000), files, `{"V":2000}`)
	expectRefusal[one[time.Duration]](t, where("V", ">", int64(time.Minute)), files, "give a time.Duration")
	expectBatches(t, mrparquet.Column{Name: "V", Type: arrow.FixedWidthTypes.Duration_ms}, long, files, `{"V":"90000ms"} {"V":"3600000ms"}`)
	expectBatches(t, mrparquet.Column{Name: "V"}, long, files, `{"V":90000000000} {"V":3600000}`)
	expectBatches(t, mrparquet.Column{Name: "V"}, where("V", ">", 60), files, "give a time.Duration")

	plain := valuesFile[int32](t, 1000, 90000)
	expectRows[inMillis](t, long, plain, `{"V":90000000000}`)
	expectBatches(t, mrparquet.Column{Name: "V", Type: arrow.FixedWidthTypes.Duration_ms}, nil, plain, "cannot be read as")
}

// parsedCents is a number whose meaning only its own method knows.
type parsedCents int64

func (c *parsedCents) UnmarshalText(text []byte) error {
	*c = parsedCents(len(text))
	return nil
}

func TestConditionsFollowTags(t *testing.T) {
	type cents struct {
		V int64 `parquet:",decimal(9,2)"`
	}
	prices := mrtest.Files{"in": fileOf(t, []cents{{499}}, []cents{{500}})}
	expectRows[cents](t, where("v", "=", 499), prices, `{"V":499}`)
	expectRows[cents](t, where("v", "<", 600), valuesFile(t, 5, 6), `{"V":500}`)
	expectRefusal[cents](t, where("v", "=", 4.99), prices, "give a whole number")
	expectRefusal[one[parsedCents]](t, where("v", "=", parsedCents(4)), prices, "UnmarshalText")

	type stamped struct {
		V time.Time `parquet:",millis"`
	}
	expectRows[stamped](t, where("v", ">", time.Unix(1, 0)), valuesFile(t, 1000, 2000), `{"V":"1970-01-01T00:00:02Z"}`)
	expectRefusal[stamped](t, where("v", ">", 1000), valuesFile(t, 1000), "compared with 1000 (int); give a time.Time")
}

func TestAnOptionalFieldIsComparedAsTheZeroThatItGets(t *testing.T) {
	type count struct {
		V int `parquet:",optional"`
	}
	files := valuesFile(t, nil, new(7))
	files["lacking"] = fileOf(t, []struct{ Other int }{{1}})
	expectRows[count](t, where("v", "<", 5), files, `{"V":0}`, `{"V":0}`)
	expectRows[count](t, where("v", "!=", 0), files, `{"V":7}`)
	expectRows[count](t, where("v", "is null", nil), files, `{"V":0}`, `{"V":0}`)

	// Behind a nil pointer there is no field to be zero.
	nested := valuesFile(t, nil, &one[*int]{}, &one[*int]{new(7)})
	nested["lacking"] = valuesFile(t, nil, &struct{ Other []int }{[]int{1, 2}})["in"]
	expectRows[one[*count]](t, where("v.v", "=", 0), nested, `{"V":{"V":0}}`, `{"V":{"V":0}}`)
}

func TestAStructOrAListMayBeTestedForNull(t *testing.T) {
	files := valuesFile(t, nil, &one[[]int]{}, &one[[]int]{[]int{}}, &one[[]int]{[]int{1, 2}})
	type row = one[*one[[]int]]
	expectRows[row](t, where("v", "is not null", nil), files, `{"V":{"V":null}}`, `{"V":{"V":[]}}`, `{"V":{"V":[1,2]}}`)
	expectRows[row](t, where("v.v", "is null", nil), files, `{"V":null}`, `{"V":{"V":null}}`)
	expectRefusal[row](t, where("v", "=", 1), files, `only "is null" and "is not null" can test the column "V"`)
}

func TestADirectoryIsComparedAsItsOperandIs(t *testing.T) {
	files := mrtest.Files{
		"month=9/day=2024-09-01/ok=true/f":   valuesFile(t, 9)["in"],
		"month=10/day=2024-10-01/ok=false/f": valuesFile(t, 10)["in"],
	}
	for _, c := range [][]mrparquet.Condition{
		where("month", ">", 9), where("month", ">", 9.5), where("month", "in", []string{"10"}), where("ok", "=", false),
		where("day", ">", time.Date(2024, 9, 1, 0, 0, 0, 1, time.UTC)), where("day", ">=", "2024-10"),
	} {
		expectRows[one[int]](t, c, files, `{"V":10}`)
		expectBatches(t, mrparquet.Column{Name: "V"}, c, files, `{"V":10}`)
	}
	expectRefusal[one[int]](t, where("month", ">=", "9"), files, "give a number")
	expectRefusal[one[int]](t, where("day", "=", 1), files, "does not give the column")
	expectRows[struct{ Month string }](t, where("month", ">=", "9"), files, `{"Month":"9"}`)
}

func TestDirectoriesAsDuckDBNamesThem(t *testing.T) {
	files := mrtest.Files{"hour=2024-01-02%2003%3A00%3A00/at=2024-01-02%2003%3A00%3A00.5%2B02/r=1e-05/a%20b=x/n=NULL/f": valuesFile(t, 1)["in"]}
	expectRows[struct {
		Hour, At time.Time
		R        float64
		AB       string
		N        *int
	}](t, where("a b", "=", "x"), files, `{"Hour":"2024-01-02T03:00:00Z","At":"2024-01-02T01:00:00.5Z","R":0.00001,"AB":"x","N":null}`)
	expectBatches(t, mrparquet.Column{Name: "r", Type: arrow.PrimitiveTypes.Float32}, where("r", "=", 1e-5), files, `{"r":0.00001}`)
	expectBatches(t, mrparquet.Column{Name: "a b", Type: arrow.BinaryTypes.LargeString}, nil, files, `{"a b":"x"}`)
}

func TestAStringMayBeReadAsALargeOne(t *testing.T) {
	large := mrparquet.Column{Name: "V", Type: arrow.BinaryTypes.LargeString}
	expectBatches(t, large, where("V", ">", "a"), mrtest.Files{"in": fileOf(t, []one[string]{{"a"}, {"bc"}, {"d"}})}, `{"V":"bc"} {"V":"d"}`)
	expectBatches(t, large, nil, valuesFile(t, []byte{0xff}), "does not fit")
}

func TestAUUIDIsReadAndComparedAsText(t *testing.T) {
	leaf := schema.MustPrimitive(schema.NewPrimitiveNodeLogical("V", parquet.Repetitions.Required, schema.UUIDLogicalType{}, parquet.Types.FixedLenByteArray, 16, -1))
	var content bytes.Buffer
	w := file.NewParquetWriter(&content, schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{leaf}, -1)))
	column, err := w.AppendBufferedRowGroup().Column(0)
	if err == nil {
		_, err = column.(*file.FixedLenByteArrayColumnChunkWriter).WriteBatch([]parquet.FixedLenByteArray{[]byte("0123456789:;<=>?"), make([]byte, 16)}, nil, nil)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot write the file:", err)
	}
	const id = "30313233-3435-3637-3839-3a3b3c3d3e3f"
	files := mrtest.Files{"in": content.String()}
	expectRows[one[string]](t, where("v", "=", id), files, `{"V":"`+id+`"}`)
	expectRows[one[[]byte]](t, where("v", "=", []byte("0123456789:;<=>?")), files, `{"V":"MDEyMzQ1Njc4OTo7PD0+Pw=="}`)
	expectBatches(t, mrparquet.Column{Name: "V", Type: arrow.BinaryTypes.String}, where("V", "=", id), files, `{"V":"`+id+`"}`)
	expectRefusal[one[string]](t, nil, valuesFile(t, [16]byte{}), "use a []byte")
}

func TestAdviceSuitsTheField(t *testing.T) {
	expectRefusal[struct {
		V []string `parquet:",optional"`
	}](t, nil, valuesFile(t, []*string{nil}), "make its elements pointers, as in []*string")

	type signed struct {
		time.Time
		Who string
	}
	_, err := mrparquet.Write[one[signed]](mrparquet.WriteOptions{}).NewWriter(nil, new(bytes.Buffer))
	expectFailure(t, err, "would leave out Who")
	_, err = mrparquet.Write[one[struct {
		*big.Rat
		Who string
	}]](mrparquet.WriteOptions{}).NewWriter(nil, new(bytes.Buffer))
	expectFailure(t, err, "would leave out Who")
}

// expectAgreement reads all rows, and then checks each comparison with each of their values against Go's own.
func expectAgreement[V cmp.Ordered](t *testing.T, files mrtest.Files) {
	t.Helper()
	read := func(where []mrparquet.Condition) (values []V) {
		result, err := rowsAsJSON[one[V]](t, mrparquet.ReadOptions{Where: where}, mrtest.Options{Inputs: files})
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(result.Output) {
			var row one[V]
			if err := json.Unmarshal([]byte(line), &row); err != nil {
				t.Fatal(err)
			}
			values = append(values, row.V)
		}
		return values
	}
	all := read(nil)
	for _, operand := range all {
		for op, outcome := range map[string]int{"<": -1, "=": 0, ">": 1} {
			want := slices.DeleteFunc(slices.Clone(all), func(v V) bool { return cmp.Compare(v, operand) != outcome })
			if got := read(where("v", op, operand)); !slices.Equal(got, want) {
				t.Errorf("%T %s %v: got %v, want %v", operand, op, operand, got, want)
			}
		}
	}
}

func TestAConditionAgreesWithGo(t *testing.T) {
	type decimal struct {
		V string `parquet:",decimal(38,9)"`
	}
	for _, files := range []mrtest.Files{
		valuesFile[float32](t, -0.1, 9.99, 1<<24), valuesFile(t, 0.1, 0.1+1e-12, 1e-50, 0), valuesFile(t, -3, 1<<24),
		{"in": fileOf(t, []decimal{{"0.001"}, {"16777217.000000001"}}, []decimal{{"16777217"}}, []decimal{{"-1e28"}})},
	} {
		expectAgreement[float32](t, files)
		expectAgreement[float64](t, files)
	}
}
