package sink

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/aligned"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/rowarrow"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func columns(list string) value.Schema { return must(value.ParseType("struct(" + list + ")")).Fields }

func decimal(n int64, scale int) value.Value { return value.OfDecimal(decimal128.FromI64(n), scale) }
func list(items ...value.Value) value.Value  { return value.OfList(&items) }
func object(all ...value.Value) value.Value  { return value.OfStruct(&all) }

func section(file string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(file), 0, int64(len(file)))
}

// write needs no task.
func write(t *testing.T, f Format, schema value.Schema, rows ...value.Row) string {
	t.Helper()
	var file bytes.Buffer
	w := must(must(New(f, schema)).NewWriter(nil, &file))
	for _, row := range rows {
		if err := w.Write(row); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// asJSON returns the rows of a Parquet or Arrow file as JSON Lines.
func asJSON(t *testing.T, file string) (lines string) {
	t.Helper()
	format := Format{Name: Arrow}
	if parquet.Is([]byte(file)) {
		format.Name = Parquet
	}
	schema := must(format.SchemaOf(section(file)))
	add := func(batch arrow.Record) error {
		for i := range int(batch.NumRows()) {
			var row value.Row
			for j, f := range schema {
				row = append(row, must(must(rowarrow.NewReader(batch.Column(j), f)).Value(i)))
			}
			lines += write(t, Format{Name: JSONL}, schema, row)
		}
		return nil
	}
	var err error
	if format.Name == Parquet {
		_, err = must(parquet.Open(section(file), int64(len(file)))).Read(parquet.Request{End: int64(len(file)), Memory: 1 << 24}, add)
	} else {
		err = arrowipc.ReadFile(section(file), 0, int64(len(file)), func(_ int64, batch arrow.Record, err error) error { return add(must(batch, err)) })
	}
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestText(t *testing.T) {
	schema := columns("`=id` text, price decimal(38,2), day date, tags list(text)")
	rows := []value.Row{
		{value.OfText("007"), decimal(-550, 2), value.OfDate(0), list(value.OfText("a"), value.Value{}), value.OfText("a key, which is not written")},
		{value.OfText(""), decimal(5, 1).Spelled(".5"), {}, {}},
		{value.OfText("=1\t2"), {}, {}, list()},
	}
	for format, want := range map[Format]string{
		{CSV, false}: "\uFEFF'=id,price,day,tags\r\n" + `'007,-5.50,1970-01-01,"[""a"",null]"` + "\r\n\"\",.5,,\r\n'=1\t2,,,[]\r\n",
		{CSV, true}:  "=id,price,day,tags\n" + `007,-5.50,1970-01-01,"[""a"",null]"` + "\n\"\",.5,,\n=1\t2,,,[]\n",
		{TSV, false}: "=id\tprice\tday\ttags\n007\t-5.50\t1970-01-01\t" + `"[""a"",null]"` + "\n\"\"\t.5\t\t\n\"=1\t2\"\t\t\t[]\n",
		{JSONL, false}: `{"=id":"007","price":-5.50,"day":"1970-01-01","tags":["a",null]}` + "\n" +
			`{"=id":"","price":0.5,"day":null,"tags":null}` + "\n" + `{"=id":"=1\t2","price":null,"day":null,"tags":[]}` + "\n",
	} {
		if got := write(t, format, schema, rows...); got != want {
			t.Errorf("%v is %q, want %q", format, got, want)
		}
		if got := write(t, format, nil); got != "" {
			t.Errorf("%v without columns is %q", format, got)
		}
	}
}

// awkward returns a table with the types that a file is most likely to change.
func awkward() (value.Schema, []value.Row, string) {
	schema := columns("`a.b` int, a struct(b text, c list(json)), none null, empty struct(), big decimal(38,0), at timestamp(9), day timestamp(0)")
	for _, stored := range []value.Type{
		{Kind: value.Text, Stored: "uuid"}, {Kind: value.Decimal, Scale: 3, Stored: "duration[ms]"},
	} {
		schema = append(schema, value.Field{Name: stored.Stored, Type: stored})
	}
	const id = "00112233-4455-6677-8899-aabbccddeeff"
	nines := value.OfDecimal(decimal128.GetScaleMultiplier(38).Sub(decimal128.FromI64(1)), 0)
	row := value.Row{
		value.OfInt(1), object(value.OfText("x"), list(value.OfJSON(`{"k":1}`))), {}, object(), nines, value.OfTime(time.Unix(0, -1)), value.OfDate(1), value.OfText(id), decimal(15, 1),
	}
	return schema, []value.Row{row, make(value.Row, len(row))},
		`{"a.b":1,"a":{"b":"x","c":[{"k":1}]},"none":null,"empty":{},"big":` + strings.Repeat("9", 38) +
			`,"at":"1969-12-31T23:59:59.999999999Z","day":"1970-01-02T00:00:00Z","uuid":"` + id + `","duration[ms]":1.500}` + "\n" +
			`{"a.b":null,"a":null,"none":null,"empty":null,"big":null,"at":null,"day":null,"uuid":null,"duration[ms]":null}` + "\n"
}

type merger interface {
	Add(*io.SectionReader) (int64, error)
	Close() error
}

func TestAPartWithTheSchemaOfAnotherFitsBesideItAndIsMerged(t *testing.T) {
	schema, rows, want := awkward()
	for _, name := range []Name{Parquet, Arrow} {
		format := Format{Name: name}
		first, empty := write(t, format, schema, rows...), write(t, format, schema)
		if got := asJSON(t, first) + asJSON(t, empty); got != want {
			t.Errorf("%s has\n%swant\n%s", name, got, want)
		}
		found := must(format.SchemaOf(section(empty)))
		if err := fitsBeside(format, found, first); err != nil {
			t.Error(err)
		}

		var merged bytes.Buffer
		var m merger = arrowipc.NewMerger(&merged)
		if name == Parquet {
			m = parquet.NewMerger(&merged, 1<<24, nil)
		}
		must(m.Add(section(first)))
		must(m.Add(section(write(t, format, found, rows...))))
		if err := m.Close(); err != nil {
			t.Fatal(err)
		}
		if got := asJSON(t, merged.String()); got != want+want {
			t.Errorf("merged, %s has\n%s", name, got)
		}
	}
}

func TestTheSchemaOfAPartThatIsText(t *testing.T) {
	schema := columns("`=n` int, `a,\nb` list(decimal(38,1)), `2026` text")
	row := value.Row{value.OfInt(1), list(decimal(15, 1)), value.OfText("007")}
	const names = "struct(`=n` null, `a,\nb` null, `2026` null)"
	for format, want := range map[Format]string{
		{CSV, false}: names, {CSV, true}: names, {TSV, false}: names,
		{JSONL, false}: value.Type{Kind: value.Struct, Fields: schema}.String(),
	} {
		found := must(format.SchemaOf(section(write(t, format, schema, row))))
		if got := (value.Type{Kind: value.Struct, Fields: found}).String(); got != want {
			t.Errorf("%v has %q, want %q", format, got, want)
		}
		if found := must(format.SchemaOf(section(""))); len(found) > 0 {
			t.Errorf("an empty part of %v has %v", format, found)
		}
	}
}

func fitsBeside(f Format, schema value.Schema, part string) error {
	return must(New(f, schema)).(interface{ FitsBeside(*io.SectionReader) error }).FitsBeside(section(part))
}

func TestWhatFitsBesideAPart(t *testing.T) {
	const old = "`=n` int, user struct(price decimal(38,2))"
	for _, test := range []struct {
		names []Name
		now   string
		want  string
	}{
		{[]Name{CSV, TSV, Parquet, Arrow}, old, "<nil>"},
		{[]Name{Parquet, Arrow}, "user struct(name text), more date", "<nil>"},
		{[]Name{Parquet, Arrow}, "user struct(price decimal(38,3))", "the column user.price has the type decimal(38, 2) there"},
		{[]Name{Parquet, Arrow}, "user null", "the job writes null"}, // DuckDB, pyarrow and polars fail on such a table
		{[]Name{CSV, TSV}, "user text, `=n` int", `"user"], and the job writes ["user" `},
	} {
		for _, name := range test.names {
			format := Format{Name: name}
			part := write(t, format, columns(old), value.Row{value.OfInt(1), {}})
			parts := []string{part}
			if !format.FixedScale() {
				var packed bytes.Buffer
				w := gzip.NewWriter(&packed)
				_, err := io.WriteString(w, part)
				parts = append(parts, must(&packed, errors.Join(err, w.Close())).String())
			}
			for _, part := range parts {
				if err := fitsBeside(format, columns(test.now), part); !strings.Contains(fmt.Sprint(err), test.want) {
					t.Errorf("%s with %s: the error is %v, want %q", name, test.now, err, test.want)
				}
			}
		}
	}
}

func TestColumnsThatAFormatCannotHave(t *testing.T) {
	twice := append(columns("a int"), columns("a text")...)
	for _, test := range []struct {
		name   Name
		schema value.Schema
		want   string
	}{
		{"xml", nil, `"xml" is not a format`},
		{JSONL, twice, `two columns are named "a"`},
		{Arrow, twice, `two columns are named "a"`},
		{Parquet, nil, "no columns"},
		{Parquet, columns("deep " + strings.Repeat("list(", 70) + "int" + strings.Repeat(")", 70)), `"deep" is over the limit`},
		{Arrow, value.Schema{{Name: "u", Type: value.Type{Stored: "dense_union"}}}, `"u" has the type dense_union`},
	} {
		if _, err := New(Format{Name: test.name}, test.schema); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%s: the error is %v, want %q", test.name, err, test.want)
		}
	}
}

var prices = columns("name text, price decimal(38,1)")

// run writes a row for each line, which has a name and the price in hundredths. Every line has a task of its own.
func run(t *testing.T, f Format, opts mrtest.Options, lines ...string) (*mrtest.Result, error) {
	opts.Inputs = mrtest.Files{}
	for i, line := range lines {
		opts.Inputs[strconv.Itoa(i)+".txt"] = line + "\n"
	}
	return mrtest.Run(t.Context(), &mapreduce.MapJob[string, value.Row]{
		Name: "prices", Input: mapreduce.ReadLines(), Output: must(New(f, prices)),
		Map: func(_ *mapreduce.Task, line string, emit func(value.Row)) error {
			if name, price, ok := strings.Cut(line, " "); ok {
				emit(value.Row{value.OfText(must(strconv.Unquote(`"` + name + `"`))), decimal(must(strconv.ParseInt(price, 10, 64)), 2)})
			}
			return nil
		},
	}, opts)
}

func TestPartsAreJoined(t *testing.T) {
	const fixed = `{"name":"tea","price":1.5}` + "\n" + `{"name":"coffee","price":-20.0}` + "\n"
	for name, want := range map[Name]string{
		CSV:     "\uFEFFname,price\r\ntea,1.50\r\ncoffee,-20.00\r\n",
		TSV:     "name\tprice\ntea\t1.50\ncoffee\t-20.00\n",
		JSONL:   `{"name":"tea","price":1.50}` + "\n" + `{"name":"coffee","price":-20.00}` + "\n",
		Aligned: "name     price\n------  ------\ntea       1.50\ncoffee  -20.00\n",
		Parquet: fixed, Arrow: fixed,
	} {
		result := must(run(t, Format{Name: name}, mrtest.Options{}, "nothing", "tea 150", "nothing", "coffee -2000"))
		got := result.Output
		switch name {
		case Parquet, Arrow:
			got = asJSON(t, got)
		case Aligned:
			var shown strings.Builder
			table := aligned.NewWriter(&shown, 80)
			_, err := io.WriteString(table, got)
			got = must(&shown, errors.Join(err, table.Close())).String()
		}
		if got != want || len(result.Parts) != 4 {
			t.Errorf("%s has %d parts with %q, want %q", name, len(result.Parts), got, want)
		}
	}
}

func TestParquetCompressesItsPages(t *testing.T) {
	line := strings.Repeat("a", 5000) + " 10"
	var sizes []int
	for _, codec := range []string{"zstd", "none"} {
		part := must(run(t, Format{Name: Parquet}, mrtest.Options{Compression: codec}, line)).Output
		if got := asJSON(t, part); !strings.HasSuffix(got, `aaa","price":0.1}`+"\n") {
			t.Errorf("with %s, the file has %.80q", codec, got)
		}
		sizes = append(sizes, len(part))
	}
	if sizes[1] < len(line) || sizes[0] > len(line) {
		t.Errorf("with zstd and without, the sizes are %v", sizes)
	}
}

func TestAValueThatDoesNotFitFailsTheJobOrIsABadRecord(t *testing.T) {
	const scale = `the column "price" has the type decimal(38,1), which cannot hold the decimal "1.25" exactly; --schema`
	for name, test := range map[Name]struct{ line, want string }{
		Parquet: {"odd 125", scale},
		Arrow:   {"odd 125", scale},
		JSONL:   {`odd\xff 120`, `the column "name" has "odd\xff", which is not UTF-8`},
	} {
		lines := "tea 100\n" + test.line + "\ntea 200"
		if _, err := run(t, Format{Name: name}, mrtest.Options{}, lines); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%s: the error is %v, want %q", name, err, test.want)
		}
		result := must(run(t, Format{Name: name}, mrtest.Options{KeepBadRecords: true}, lines))
		got := result.Output
		if name != JSONL {
			got = asJSON(t, got)
		}
		if strings.Count(got, `{"name":"tea"`) != 2 || strings.Contains(got, "odd") || !strings.Contains(result.BadRecords, "odd") {
			t.Errorf("%s has %q, and the bad records %q", name, got, result.BadRecords)
		}
	}
}

func TestRowsLeaveInBatches(t *testing.T) {
	const rows, size = 50, 100 << 10
	var file bytes.Buffer
	w := must(must(New(Format{Name: Arrow}, columns("s text"))).NewWriter(nil, &file))
	var want string
	for i := range rows {
		cell := strings.Repeat(string(rune('A'+i%26)), size)
		want += `{"s":"` + cell + "\"}\n"
		if err := w.Write(value.Row{value.OfText(cell)}); err != nil {
			t.Fatal(err)
		}
	}
	if held := rows*size - file.Len(); held > arrowBatchBytes {
		t.Errorf("the writer holds %d bytes", held)
	}
	if err := w.Close(); err != nil || asJSON(t, file.String()) != want {
		t.Errorf("the file has other rows; the error is %v", err)
	}
}
