package source

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func partitioned(keys string) mrtest.Files {
	files := mrtest.Files{}
	for key := range strings.FieldsSeq(keys) {
		files["k="+key+"/a.jsonl"] = "{\"n\":1}\n"
	}
	return files
}

func TestDifferentKeysStayDifferent(t *testing.T) {
	for keys, want := range map[string]string{
		"1.1 1.10":                      `"1.1" "1.10"`,
		"12 NA None null":               `"12" "NA" "None" "null"`,
		"-0 0":                          `"-0" "0"`,
		"TRUE true":                     `"TRUE" "true"`,
		"1,000 1000":                    `"1,000" "1000"`,
		"1.10 2.25":                     `1.10 2.25`,
		"12 __HIVE_DEFAULT_PARTITION__": `12 null`,
	} {
		files := partitioned(keys)
		equal(t, strings.Join(strings.Fields(rowsOf(t, choose(describeFiles(t, files, ""), "k"), files)), " "), want)
	}
}

func TestALateKeyIsNotChanged(t *testing.T) {
	inferred, declared := choose(describeFiles(t, partitioned("12"), ""), "k"), choose(describeFiles(t, partitioned("12"), "k=int"), "k")
	for key, want := range map[string]string{"12.0": "12\n", "NA": "null\n"} {
		_, err := run(t, inferred, mrtest.Options{Inputs: partitioned(key), InDirectory: true})
		if err == nil || !strings.Contains(err.Error(), "--schema 'k=text'") {
			t.Errorf("%s gives %v", key, err)
		}
		equal(t, rowsOf(t, declared, partitioned(key)), want)
	}
}

func TestTwoColumnsOfOneNameAreRefused(t *testing.T) {
	batch := batchOf(t, `[{"a":1,"b":2}]`, column("a", int64Type), column("b", int64Type))
	batch = array.NewRecord(arrow.NewSchema([]arrow.Field{column("a", int64Type), column("a", int64Type)}, nil), batch.Columns(), 1)
	for _, content := range []string{parquetOf(t, 10, batch), arrowFileOf(t, batch)} {
		files := mrtest.Files{"f": content}
		table := describeFiles(t, files, "")
		_, inJob := run(t, choose(table), mrtest.Options{Inputs: files})
		inHead := table.First(t.Context(), 1, func(string) {}, func(value.Row) error { return nil })
		for _, err := range []error{inJob, inHead} {
			if err == nil || !strings.Contains(err.Error(), `two columns named "a"`) {
				t.Errorf("got %v", err)
			}
		}
	}
}

func TestADecimalCommaStaysInItsFiles(t *testing.T) {
	german := mrtest.Files{"a.csv": "k;v\na;1,5\nb;1.200\n"}
	spec := choose(describeFiles(t, german, ""), "v")
	equal(t, rowsOf(t, spec, mrtest.Files{"a.csv": german["a.csv"], "late.tsv": "k\tv\nc\t1.125\n"}), "1.5\n1200\n1.125\n")

	floats := mrtest.Files{"a.parquet": parquetOf(t, 10, batchOf(t, `[{"v":1.125}]`, column("v", arrow.PrimitiveTypes.Float64)))}
	equal(t, rowsOf(t, choose(describeFiles(t, floats, "v=decimal(38,3)/comma")), floats), "1.125\n")
}

func TestALateCommaOverturnsAPresumedPoint(t *testing.T) {
	spec := choose(describeFiles(t, mrtest.Files{"a.tsv": "k\tv\na\t1.200\n"}, ""))
	_, err := run(t, spec, mrtest.Options{Inputs: mrtest.Files{"a.tsv": "k\tv\na\t1.200\nb\t1,5\n"}})
	if err == nil || !strings.Contains(err.Error(), "--schema 'v=decimal(38,3)/comma'") {
		t.Errorf("got %v", err)
	}
}

func TestFloatsOfJSONAreNotRounded(t *testing.T) {
	for numbers, want := range map[string]string{
		"1e-7 5e-324 1.000000000000000056e-01": "x float",
		"1e-7 1.2345678901234567890123e5":      "x decimal(38,17)",
		"1e-7 1e-400":                          "x json",
		`1.5 "NaN" "-Infinity"`:                "x float",
		`"NaN" "Infinity"`:                     "x text",
	} {
		files := mrtest.Files{"a.jsonl": `{"x":` + strings.ReplaceAll(numbers, " ", "}\n{\"x\":") + "}\n"}
		table := describeFiles(t, files, "")
		equal(t, typesOf(table.Schema), want)
		equal(t, strings.Join(strings.Fields(rowsOf(t, choose(table), files)), " "), numbers)
	}
}
