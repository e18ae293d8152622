package source

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// everyFormat has a file of each, with the row of its own number and the one of that number and ten.
func everyFormat(t *testing.T, cell func(n int) any) mrtest.Files {
	object := func(n int) string { return fmt.Sprintf(`{"v":%#v,"n":%d}`, cell(n), n) }
	batch := func(n int) arrow.Record {
		v := int64Type
		if _, isText := cell(n).(string); isText {
			v = stringType
		}
		return batchOf(t, "["+object(n)+","+object(n+10)+"]", column("v", v), column("n", int32Type))
	}
	return mrtest.Files{
		"0.csv":      fmt.Sprintf("n,v\n0,%v\n10,%v\n", cell(0), cell(10)),
		"1.tsv.gz":   gzipOf(t, fmt.Sprintf("v\tn\n%v\t1\n%v\t11\n", cell(1), cell(11))),
		"2.jsonl":    object(2) + "\n\n" + object(12),
		"3":          gzipOf(t, "\n"+object(3)+"\n"+object(13)+"\n"),
		"4.parquet":  parquetOf(t, 1, batch(4)),
		"5.arrow":    arrowFileOf(t, batch(5)),
		"6.arrows":   arrowStreamOf(t, batch(6)),
		"7.rec":      recordsOf(t, object(7), object(17)+"\n"),
		"8.rec.gz":   gzipOf(t, recordsOf(t, arrowStreamOf(t, batch(8)))),
		"9.pq.gz":    gzipOf(t, parquetOf(t, 2, batch(9))),
		"README.md":  "# Sales\n\nThese files, all of them, are tables.\n",
		"report.pdf": "%PDF-1.7\n",
	}
}

func TestReadsAllFormatsTogether(t *testing.T) {
	files := everyFormat(t, func(n int) any { return fmt.Sprintf("%03d", n) })
	table := describeFiles(t, files, "")
	if table.Plain || table.Empty {
		t.Errorf("Plain is %v, and Empty %v", table.Plain, table.Empty)
	}
	var want strings.Builder
	for n := range 10 {
		fmt.Fprintf(&want, "%d \"%03[1]d\"\n%d \"%03[2]d\"\n", n, n+10)
	}
	equal(t, typesOf(table.Schema), "n int, v text")
	for _, splitBytes := range []int64{0, 97} {
		result, err := run(t, choose(table), mrtest.Options{Inputs: files, InDirectory: true, SplitBytes: splitBytes})
		must(t, err)
		equal(t, result.Output, want.String())
		equal(t, fmt.Sprint(result.Report.Counters["skipped_files"]), "2")
	}
	equal(t, rowsOf(t, table.Spec, files), strings.Repeat("\n", 20)) // as for count()
}

func TestABadRowIsKeptAloneAndReadAgain(t *testing.T) {
	files := everyFormat(t, func(n int) any { return []string{"7", "seven"}[n/10] })
	table := describeFiles(t, files, "v=int")
	result, err := run(t, choose(table, "n", "v"), mrtest.Options{Inputs: files, InDirectory: true, KeepBadRecords: true})
	must(t, err)
	var good, bad strings.Builder
	for n := range 10 {
		fmt.Fprintf(&good, "%d 7\n", n)
		fmt.Fprintf(&bad, "%d \"seven\"\n", n+10)
	}
	equal(t, result.Output, good.String())
	equal(t, fmt.Sprint(strings.Count(result.BadRecords, "--schema v=")), "10")

	again := mrtest.Files{"bad.jsonl": result.BadRecords}
	equal(t, rowsOf(t, choose(describeFiles(t, again, ""), "n", "v"), again), bad.String())
}

func TestAColumnThatTheSampleLackedIsNotDropped(t *testing.T) {
	files := everyFormat(t, func(n int) any { return n })
	table := describeFiles(t, mrtest.Files{"a.csv": "n\n1\n"}, "")
	result, err := run(t, choose(table), mrtest.Options{Inputs: files, InDirectory: true, KeepBadRecords: true})
	must(t, err)
	equal(t, result.Output, "")
	equal(t, fmt.Sprint(strings.Count(result.BadRecords, "--schema")), "20")
	equal(t, fmt.Sprint(strings.Count(rowsOf(t, choose(table, "n"), files), "\n")), "20")

	_, err = run(t, choose(table), mrtest.Options{Inputs: mrtest.Files{"k=1/a.csv": "n\n1\n"}})
	if err == nil || !strings.Contains(err.Error(), "--schema k=text") {
		t.Errorf("a new partition key gave %v", err)
	}
}

func TestFilesWithOtherTypesAndFields(t *testing.T) {
	user := func(fields ...arrow.Field) arrow.Field { return column("user", arrow.StructOf(fields...)) }
	files := mrtest.Files{
		"a.parquet": parquetOf(t, 9, batchOf(t, `[{"x":1,"at":"2026-03-01","user":{"id":1},"user.id":"own"},{}]`,
			column("x", int32Type), column("at", arrow.FixedWidthTypes.Date32), user(column("id", int32Type)), column("user.id", stringType))),
		"b.arrow": arrowFileOf(t, batchOf(t, `[{"x":"2.5","user":{"tags":[3],"id":2}}]`,
			column("x", &arrow.Decimal128Type{Precision: 5, Scale: 1}), user(column("tags", arrow.ListOf(int64Type)), column("id", int64Type)))),
		"c.jsonl": `{"x":0.25,"at":"2026-03-02T10:00:00Z","user":{"tags":[0.5],"land":"fr"}}`,
		"d.csv":   "x,user\n,\n",
	}
	table := describeFiles(t, files, "")
	equal(t, typesOf(table.Schema), "x decimal(38,2), at timestamp, user struct(id int, tags list(decimal(38,1)), land text), `user.id` text")
	spec := table.Spec
	spec.Columns = [][]string{{"x"}, {"user", "id"}, {"user.id"}, {"user", "land"}, {"user"}, {"at"}}
	equal(t, rowsOf(t, spec, files), `1 1 "own" null {"id":1,"tags":null,"land":null} "2026-03-01"
null null null null null null
2.5 2 null null {"id":2,"tags":[3],"land":null} null
0.25 null null "fr" {"id":null,"tags":[0.5],"land":"fr"} "2026-03-02T10:00:00Z"
null null null null null null
`)
}

func TestDirectoriesGiveColumns(t *testing.T) {
	files := mrtest.Files{
		"day=2026-03-01/zip=007/a.csv":                    "n,day\n1,\n",
		"day=2026-03-02/zip=a%2Fb/a.jsonl":                `{"n":2}`,
		"day=__HIVE_DEFAULT_PARTITION__/zip=75/a.parquet": parquetOf(t, 1, batchOf(t, `[{"n":3}]`, column("n", int64Type))),
		"loose.jsonl": `{"n":4,"day":"2026-01-01"}`,
	}
	table := describeFiles(t, files, "")
	equal(t, typesOf(table.Schema), "n int, day date, zip text")
	equal(t, fmt.Sprint(table.Keys), "[day zip]")
	equal(t, rowsOf(t, choose(table), files), "1 \"2026-03-01\" \"007\"\n2 \"2026-03-02\" \"a/b\"\n3 null \"75\"\n4 \"2026-01-01\" null\n")
}

func TestCSVKeepsNullRowsAndTakesOptions(t *testing.T) {
	files := mrtest.Files{"a.csv": "a;;a\n1;x;\"p\r\nq\"\n;;\n"}
	equal(t, rowsOf(t, choose(describeFiles(t, files, "")), files), "1 \"x\" \"p\\r\\nq\"\nnull null null\n")

	files = mrtest.Files{"a": "1|x\n2|y\n3|z|late\n"}
	store(t, files)
	table, err := Describe(t.Context(), mapreduce.Options{Inputs: []string{"a"}}, Overrides{CSV: mapreduce.CSVOptions{NoHeader: true}})
	must(t, err)
	defer table.Close()
	equal(t, typesOf(table.Schema), "column_1 int, column_2 text, column_3 text")
	equal(t, rowsOf(t, choose(table), files), "1 \"x\" null\n2 \"y\" null\n3 \"z\" \"late\"\n")
}

func TestAWarningTellsOfAColumnThatADirectoryHides(t *testing.T) {
	for content, warns := range map[string]bool{"id,n\n5,1\n,2\n": false, "id,n\n5,1\n6,2\n": true} {
		files := mrtest.Files{"id=5/a.csv": content}
		store(t, files)
		var stderr strings.Builder
		table := describe(t, mapreduce.Options{Inputs: []string{"."}, Stderr: &stderr}, "")
		equal(t, rowsOf(t, choose(table), files), "5 1\n5 2\n")
		if strings.Contains(stderr.String(), "id=5 hides") != warns {
			t.Errorf("%q gave the warnings %q", content, stderr.String())
		}
	}
}
