package result

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestMergedText(t *testing.T) {
	header, raw := merge.Params{Header: true}, merge.Params{Raw: true}
	for _, c := range []struct {
		name     string
		spec     Spec
		params   merge.Params
		in, want string
	}{
		{"semicolons become commas", Spec{Name: CSV, ExactCSV: true}, header, "a;b\n1,5;2\n", "a,b\n\"1,5\",2\n"},
		{"tabs become safe cells", Spec{Name: CSV}, header, "=a\tb\n=1,2\t007\n", "\uFEFF'=a,b\r\n\"'=1,2\",'007\r\n"},
		{"commas become tabs", Spec{Name: TSV}, header, "a,b\n\"x,y\",=1\n", "a\tb\nx,y\t=1\n"},
		{"untidy header", Spec{Name: JSONL}, header, "a,, a,\n1,2,3,\n4\n",
			`{"a":"1","column_2":"2","a_3":"3"}` + "\n" + `{"a":"4","column_2":"","a_3":""}` + "\n"},
		{"one column", Spec{Name: JSONL}, header, "full name\nLee, A\n", `{"full name":"Lee, A"}` + "\n"},
		{"no lines", Spec{Name: CSV}, header, "", ""},
		{"objects pass", Spec{Name: JSONL}, raw, "{\"a\": 1}\n{<\n1\n", `{"line":"1"}` + "\n" + `{"a": 1}` + "\n" + `{"line":"{<"}` + "\n"},
		{"bytes stay", Spec{Name: CSV}, raw, "\ncaf\xe9\r\n", "\uFEFFline\r\n\"\"\r\n\"caf\xe9\r\"\r\n"},
		{"a cell too many", Spec{Name: JSONL}, header, "a,b\n1,2,3\n", `error: the row "1,2,3" has 3 cells`},
		{"bytes in JSON", Spec{Name: JSONL}, raw, "caf\xe9\n", `error: "caf\xe9" is not UTF-8`},
	} {
		t.Run(c.name, func(t *testing.T) {
			result, err := mrtest.Run(t.Context(), c.params.Job(c.spec.Merged(c.params)), mrtest.Options{Inputs: mrtest.Files{"in": c.in}})
			if want, fails := strings.CutPrefix(c.want, "error: "); fails {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Fatalf("got %v, want %s", err, want)
				}
			} else if err != nil || result.Output != want {
				t.Fatalf("got %#v, %v, want %q", result, err, want)
			}
		})
	}
}

func TestColumnar(t *testing.T) {
	header := merge.Params{Header: true}
	for name, input := range map[Name]mapreduce.Input[arrow.Record]{Arrow: mrarrow.ReadBatches(), Parquet: mrparquet.ReadBatches()} {
		spec := Spec{Name: name}
		describe := &mapreduce.MapJob[arrow.Record, string]{
			Input: input, Output: mapreduce.WriteLines(),
			Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(string)) error {
				for i, column := range batch.Columns() {
					emit(fmt.Sprint(batch.ColumnName(i), " ", column.DataType(), " ", column))
				}
				return nil
			},
		}
		for _, c := range []struct {
			job      mapreduce.Program
			in, want string
		}{
			{wordcount.Params{}.Job(spec.Counts(false)), "b a b", "word utf8 [\"b\" \"a\"]\ncount int64 [2 1]\n"},
			{wordcount.Params{Raw: true}.Job(spec.Counts(true)), "\xe9", "word binary [\"\\xe9\"]\ncount int64 [1]\n"},
			{header.Job(spec.Merged(header)), "id;n\n007;\"a;b\"\n", "id utf8 [\"007\"]\nn utf8 [\"a;b\"]\n"},
			{header.Job(spec.Merged(header)), "", ""},
		} {
			result, err := mrtest.Run(t.Context(), c.job, mrtest.Options{Inputs: mrtest.Files{"in": c.in}})
			if err != nil || result.Output == "" {
				t.Fatalf("%s of %q: no file: %v", name, c.in, err)
			}
			result, err = mrtest.Run(t.Context(), describe, mrtest.Options{Inputs: mrtest.Files{"out": result.Output}})
			if err != nil || result.Output != c.want {
				t.Errorf("%s of %q: got %#v, %v, want %q", name, c.in, result, err, c.want)
			}
		}
	}
}
