package mrparquet_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// fileOf makes a row group of each slice.
func fileOf[T any](t *testing.T, groups ...[]T) string {
	t.Helper()
	inputs := mrtest.Files{}
	for i := range groups {
		inputs[fmt.Sprintf("%03d", i)] = fmt.Sprintln(i)
	}
	job := &mapreduce.MapJob[int, T]{
		Input: mapreduce.ReadJSONLines[int](), Output: mrparquet.Write[T](mrparquet.WriteOptions{Compression: "none"}),
		Map: func(_ *mapreduce.Task, group int, emit func(T)) error {
			for _, row := range groups[group] {
				emit(row)
			}
			return nil
		},
	}
	result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: inputs, SplitBytes: 2})
	if err != nil {
		t.Fatal(err)
	}
	return result.Output
}

// rowsAsJSON keeps the rows of each task until its end.
func rowsAsJSON[T any](t *testing.T, read mrparquet.ReadOptions, opts mrtest.Options) (*mrtest.Result, error) {
	var kept []T
	return mrtest.Run(t.Context(), &mapreduce.MapJob[T, T]{
		Input: mrparquet.Read[T](read), Output: mapreduce.WriteJSONLines[T](),
		Map: func(_ *mapreduce.Task, row T, _ func(T)) error {
			kept = append(kept, row)
			return nil
		},
		MapCleanup: func(_ *mapreduce.Task, emit func(T)) error {
			for _, row := range kept {
				emit(row)
			}
			kept = nil
			return nil
		},
	}, opts)
}

func expectRows[T any](t *testing.T, where []mrparquet.Condition, inputs mrtest.Files, want ...string) *mrtest.Result {
	t.Helper()
	result, err := rowsAsJSON[T](t, mrparquet.ReadOptions{Where: where}, mrtest.Options{Inputs: inputs})
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Fields(result.Output); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	return result
}

func expectFailure(t *testing.T, err error, want ...string) {
	t.Helper()
	for _, part := range want {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %s", err, part)
		}
	}
}

func TestRandomStructsComeBack(t *testing.T) {
	type step struct {
		Took *time.Duration `parquet:",micros"`
		Tags []string
	}
	type visit struct {
		ID    uint64
		At    time.Time `parquet:",nanos"`
		Day   time.Time `parquet:",date"`
		Page  string
		Price string `parquet:",decimal(20,2)"`
		Score *float32
		Steps []*step
		Seen  map[string]bool
	}
	rng := rand.New(rand.NewPCG(1, 2))
	groups, want := make([][]visit, 3), new(bytes.Buffer)
	for i := range 20000 {
		v := visit{
			ID: rng.Uint64(), At: time.Unix(0, rng.Int64()).UTC(), Day: time.Date(1+rng.IntN(9998), 2, 3, 0, 0, 0, 0, time.UTC),
			Page: fmt.Sprint("/é", rng.IntN(i+1)), Price: fmt.Sprintf("%d.25", rng.IntN(99)-50),
			Score: []*float32{nil, new(rng.Float32())}[rng.IntN(2)], Seen: []map[string]bool{nil, {}, {"a": true, "b": false}}[rng.IntN(3)],
		}
		for range rng.IntN(3) {
			v.Steps = append(v.Steps, []*step{nil, {}, {new(time.Duration(i) * time.Microsecond), []string{"", "x"}[:rng.IntN(3)]}}[rng.IntN(3)])
		}
		groups[i/9000] = append(groups[i/9000], v)
		if err := json.NewEncoder(want).Encode(v); err != nil {
			t.Fatal(err)
		}
	}
	content := fileOf(t, groups...)
	result, err := rowsAsJSON[visit](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: mrtest.Files{"in": content}, SplitBytes: int64(len(content) / 4)})
	if err != nil || result.Output != want.String() {
		t.Errorf("the rows differ: %v", err)
	}
}

func TestFilesMayDiffer(t *testing.T) {
	type older struct {
		ID   int8 `parquet:"user_id"`
		Home struct{ City string }
	}
	type newer struct {
		ID   int64 `parquet:"UserId"`
		Home struct{ Zip, City string }
		Work *struct{ City string }
	}
	type user struct {
		UserID int
		Home   struct {
			Zip string `parquet:",optional"`
		}
		Work *struct{ City string } `parquet:",optional"`
	}
	second := newer{ID: 1 << 40, Work: &struct{ City string }{"Oslo"}}
	second.Home.Zip = "007"
	files := mrtest.Files{"1": fileOf(t, []older{{ID: 1}}), "2": fileOf(t, []newer{second})}
	one, two := `{"UserID":1,"Home":{"Zip":""},"Work":null}`, `{"UserID":1099511627776,"Home":{"Zip":"007"},"Work":{"City":"Oslo"}}`
	expectRows[user](t, nil, files, one, two)
	expectRows[user](t, []mrparquet.Condition{{Column: "user id", Op: ">", Value: 1}}, files, two)
	expectRows[user](t, []mrparquet.Condition{{Column: "home.zip", Op: ">", Value: "0"}, {Column: "Home.Zip", Op: "<", Value: "1"}}, files, two)
	expectRows[user](t, []mrparquet.Condition{{Column: "work.city", Op: "is null"}}, files, one)
	expectRows[struct {
		New int `parquet:",optional"`
	}](t, nil, files, `{"New":0}`, `{"New":0}`)

	_, err := rowsAsJSON[user](t, mrparquet.ReadOptions{Where: []mrparquet.Condition{{Column: "age", Op: "is null"}}}, mrtest.Options{Inputs: files})
	expectFailure(t, err, `no column "age"`)
}

func TestOnlyTheStructsColumnsAreFetched(t *testing.T) {
	type pair struct{ Left, Right string }
	content := fileOf(t, []struct {
		Pairs []pair
		Other string
	}{{[]pair{{"kept", "unwanted"}}, "unwanted"}})
	// Whoever reads one of these pages finds that it fails its checksum.
	files := mrtest.Files{"in": strings.ReplaceAll(content, "unwanted", "UNWANTED")}
	expectRows[struct{ Pairs []struct{ Left string } }](t, nil, files, `{"Pairs":[{"Left":"kept"}]}`)
	_, err := rowsAsJSON[struct{ Pairs []pair }](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: files})
	expectFailure(t, err, "checksum")
}

func TestABadRecordNamesItsFileRowAndColumn(t *testing.T) {
	type stored struct {
		Keep bool
		Age  *int
	}
	many := make([]stored, 9000)
	for i := range many {
		many[i] = stored{Keep: i >= 8990, Age: new(1)}
	}
	many[8995].Age = new(300)
	files := mrtest.Files{"people": fileOf(t, []stored{{Age: new(1)}, {Age: new(2)}}, many, []stored{{Keep: true}})}
	type person struct{ Age uint8 }
	for _, where := range [][]mrparquet.Condition{nil, {{Column: "keep", Op: "=", Value: true}}} {
		_, err := rowsAsJSON[person](t, mrparquet.ReadOptions{Where: where}, mrtest.Options{Inputs: files})
		expectFailure(t, err, "people", `row 8998: the column "Age" has 300, which does not fit the field person.Age (uint8)`)
	}
	result, err := rowsAsJSON[person](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: files, SkipBadRecords: 2})
	if err != nil || strings.Count(result.Output, "\n") != 9001 {
		t.Errorf("with two bad records allowed: %v", err)
	}
	_, err = rowsAsJSON[person](t, mrparquet.ReadOptions{Where: []mrparquet.Condition{{Column: "Age", Op: "is null"}}}, mrtest.Options{Inputs: files})
	expectFailure(t, err, `row 9003: the column "Age" has a null`, "make that a pointer")
	_, err = rowsAsJSON[struct{ Age string }](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: files, SkipBadRecords: 10000})
	expectFailure(t, err, "people", "use the type int64")
}

func TestDirectoriesGiveColumns(t *testing.T) {
	content := fileOf(t, []struct{ N int }{{1}})
	type row struct {
		N    int
		Year *int16
		Day  time.Time
		City string
	}
	files := mrtest.Files{
		"n=9/year=2024/day=2024-02-29/city=a%2Fb/part":               content,
		"year=__HIVE_DEFAULT_PARTITION__/day=1999-01-01/city=7/part": content,
	}
	first := `{"N":1,"Year":2024,"Day":"2024-02-29T00:00:00Z","City":"a/b"}`
	expectRows[row](t, nil, files, first, `{"N":1,"Year":null,"Day":"1999-01-01T00:00:00Z","City":"7"}`)
	expectRows[row](t, []mrparquet.Condition{{Column: "Year", Op: ">", Value: 999}}, files, first)
}

func TestADurationKeepsItsUnit(t *testing.T) {
	content := fileOf(t, []struct {
		Waits map[string][]time.Duration `parquet:",millis"`
	}{{map[string][]time.Duration{"a": {time.Second}}}}, nil)
	expectRows[struct{ Waits map[string][]time.Duration }](t, nil, mrtest.Files{"in": content}, `{"Waits":{"a":[1000000000]}}`)
	expectRows[struct{ Waits map[string][]int }](t, nil, mrtest.Files{"in": content}, `{"Waits":{"a":[1000]}}`)
}

func TestMisuseIsRefused(t *testing.T) {
	type inner struct{ B int }
	files := mrtest.Files{"in": fileOf(t, []struct {
		A      inner
		Dotted int `parquet:"A.B"`
	}{{}})}
	_, err := rowsAsJSON[int](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: files})
	expectFailure(t, err, "mrparquet.Read: a row cannot be a int")
	_, err = rowsAsJSON[inner](t, mrparquet.ReadOptions{Columns: []mrparquet.Column{{Name: "B"}}}, mrtest.Options{Inputs: files})
	expectFailure(t, err, "leave out ReadOptions.Columns")
	_, err = rowsAsJSON[struct{ A inner }](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: files})
	expectFailure(t, err, `"A.B" is that of a column, and of a field`)
	_, err = mrparquet.Write[inner](mrparquet.WriteOptions{Compression: "xz"}).NewWriter(nil, new(bytes.Buffer))
	expectFailure(t, err, "use snappy, zstd")
}

func TestTheJobsCompressionGoesFirst(t *testing.T) {
	type row struct{ At time.Time }
	job := &mapreduce.MapJob[string, row]{
		Input: mapreduce.ReadLines(), Output: mrparquet.Write[row](mrparquet.WriteOptions{Compression: "gzip"}),
		Map: func(_ *mapreduce.Task, _ string, emit func(row)) error { emit(row{time.Unix(0, 1)}); return nil },
	}
	for name, want := range map[string]string{"": "GZIP", "zstd": "ZSTD", "none": "UNCOMPRESSED"} {
		result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in": "a\nb\n"}, SplitBytes: 2, Compression: name})
		if err != nil {
			t.Fatal(err)
		}
		r, err := file.NewParquetReader(strings.NewReader(result.Output))
		if err != nil {
			t.Fatal(err)
		}
		if got := r.MetaData().RowGroups[1].Columns[0].MetaData.Codec.String(); got != want || !strings.Contains(fmt.Sprint(result.Warnings), "cut to microseconds") {
			t.Errorf("%q: the codec is %s, and the warnings are %v", name, got, result.Warnings)
		}
	}
}
