package mapreduce_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestCSVOfOtherPrograms(t *testing.T) {
	type opts = mapreduce.CSVOptions
	type nullable struct {
		N    *int
		At   *time.Time
		Note *string
	}
	type grown struct {
		A int
		B int `csv:"b,optional"`
	}
	plain := csvToJSON[[]string]
	const films = "id\ttitle\tyear\n"
	for name, c := range map[string]struct {
		program                mapreduce.Program
		content, want, warning string
	}{
		"Hive":                      {plain(opts{NoHeader: true}), "2\x01\"bo\x0130\n1\x01a\x02b\x01\\N\n", `["2","\"bo","30"] ["1","a\u0002b","\\N"]`, ""},
		"Hive's null":               {csvToJSON[nullable](opts{NoHeader: true}), "\\N\x01\\N\x01\\N\n", `{"N":null,"At":null,"Note":null}`, ""},
		"words for null":            {csvToJSON[nullable](opts{}), "n,at,note\nNA,NULL,NA\n\\N,NaT,\n", `{"N":null,"At":null,"Note":"NA"} {"N":null,"At":null,"Note":null}`, ""},
		"no null without room":      {csvToJSON[grown](opts{}), "a,b\nNA,NA\n", `in, line 2: "NA" in the column "A" is not a whole number`, ""},
		"Spark":                     {plain(opts{}), "a,b\n1,\"say \\\"hi\\\"\"\n\"\",\"c:\\\\,\"\n", `["1","say \"hi\""] ["","c:\\,"]`, ""},
		"Spark, late":               {plain(opts{}), "a,b\n" + strings.Repeat(",\n", 100) + "1,\"say \\\"hi\\\"\"\n", `--quotes to backslash`, ""},
		"a path before a quote":     {plain(opts{}), "a,b\n\"c:\\\",1\n", `["c:\\","1"]`, ""},
		"TSV, stray quotes":         {plain(opts{}), films + "1\t\"Giant\t1990\n2\tPlain\t1991\n3\tScreen 36\"\t1992\n", `["1","\"Giant","1990"] ["2","Plain","1991"] ["3","Screen 36\"","1992"]`, "read as plain text"},
		"TSV, one at the end":       {plain(opts{}), films + "1\t1990\t\"Giant\n3\t1992\tA 36\"\n", `["1","1990","\"Giant"] ["3","1992","A 36\""]`, "read as plain text"},
		"TSV, with CRs kept":        {plain(opts{KeepLineEnds: true}), "a\tb\r1\t\"x\r2\tz\"\r", `["1","\"x"] ["2","z\""]`, "read as plain text"},
		"TSV, never closed":         {plain(opts{}), films + "1\t\"Giant\t1990\n2\tb\t1991\n", `["1","\"Giant","1990"] ["2","b","1991"]`, "read as plain text"},
		"TSV, both in a row":        {plain(opts{}), films + "1\t\"Giant\t36\"\n", `["1","\"Giant","36\""]`, "read as plain text"},
		"TSV, code in a cell":       {plain(opts{}), "id\tcode\n1\t\"if x:\n\treturn 1\"\n", `["1","if x:\n\treturn 1"]`, "may hide rows"},
		"Spark, late and open":      {plain(opts{}), "a,b\n" + strings.Repeat(",\n", 100) + "1,\"5\\\"\"\n2,\"6\\\"\"\n", "--quotes to backslash", ""},
		"a header like a comment":   {plain(opts{}), "# name,city\nAl,Rome\nBo,75001\n", `["Al","Rome"] ["Bo","75001"]`, ""},
		"a header again":            {plain(opts{}), "X,Y\nx,y\n", `["x","y"]`, "were kept"},
		"TSV, a blank line between": {plain(opts{}), films + "1\t\"Giant\t1990\n\n3\tA 36\"\t1992\n", `["1","\"Giant","1990"] ["3","A 36\"","1992"]`, "read as plain text"},
		"TSV, a short line between": {plain(opts{}), films + "1\t\"G\t1\n2\n3\tA\"\t2\n", `["1","G\t1\n2\n3\tA","2"]`, "may hide rows"},
		"a comment above text":      {plain(opts{}), "# Exported by Ann, Sales\ncity,name\nx,a\n", `["x","a"]`, "the header is on line 2"},
		"Hive, with a header":       {plain(opts{}), "1\x01a\n2\x01b\n", `["2","b"]`, "Hive's tables have none"},
		"or else a value":           {plain(opts{}), "id\n2\nid\n", `["2"] ["id"]`, "were kept"},
		"TSV, quoting off":          {plain(opts{Quotes: "none"}), films + "1\t1990\t\"Giant\n3\t\"1992\"\t36\"\n", `["1","1990","\"Giant"] ["3","\"1992\"","36\""]`, ""},
		"TSV, text after quotes":    {plain(opts{}), films + "1\t\"Weird\" Tales\t1923\n", `["1","\"Weird\" Tales","1923"]`, ""},
		"TSV from pandas":           {plain(opts{}), films + "\"a\nb\"\t\"c\td\"\t\"e\n\"\"f\"\"\"\n", `["a\nb","c\td","e\n\"f\""]`, ""},
		"commas in a name":          {plain(opts{}), "\"name, first, last\";age\nAl;3\n", `["Al","3"]`, ""},
		"two bars":                  {plain(opts{LongSeparator: "||"}), "a||b\n1|2||\"3||\"\n", `["1|2","3||"]`, ""},
		"a column more":             {plain(opts{Columns: []string{"a", "b"}, FillMissing: true}), "a\n1\n", `["1",""]`, ""},
		"more, with no header":      {csvToJSON[grown](opts{NoHeader: true}), "1\n2,3\n", `{"A":1,"B":0} {"A":2,"B":3}`, ""},
		"a row of nulls":            {plain(opts{}), "a,b\n1,2\n,\n\n3,4\n", `["1","2"] ["3","4"]`, "CSVOptions.KeepEmptyRows"},
		"a row of nulls, kept":      {plain(opts{KeepEmptyRows: true}), "a,b\n1,2\n,\n\n3,4\n", `["1","2"] ["",""] ["3","4"]`, ""},
		"one null, kept":            {plain(opts{KeepEmptyRows: true}), "a\n1\n\"\"\n\n2\n", `["1"] [""] [""] ["2"]`, ""},
		"an index":                  {csvToJSON[map[string]string](opts{}), ",a,b,c,\n0,x,,,\n1,y,,,z\n", `{"a":"x","b":"","c":"","column_1":"0"} {"a":"y","b":"","c":"","column_1":"1","column_5":"z"}`, ""},
		"a comment":                 {plain(opts{}), "# Exported by Al, today\nname,n\nx,1\n", `["x","1"]`, "the header is on line 2"},
		"comments, one column":      {plain(opts{}), "# Exported; a, b\n# today\nname\nx\n", `["x"]`, "the header is on line 3"},
		"numpy's header":            {csvToJSON[map[string]string](opts{}), "# x,y\n1,2\n", `{"# x":"1","y":"2"}`, ""},
		"CRLF in a cell":            {plain(opts{KeepLineEnds: true}), "a,b\r\n\"x\r\ny\rz\n\",1\r\n", `["x\r\ny\rz\n","1"]`, ""},
		"Ctrl-Z after a cell":       {plain(opts{}), "a,b\n1,2\x1a", `["1","2"]`, ""},
		"another currency":          {plain(opts{Columns: []string{"Cost €"}}), "item,Cost $\nx,1\n", `the header has no column "Cost €"`, ""},
		"both currencies":           {plain(opts{Columns: []string{"cost €"}}), "Cost $,Cost €\n1,2\n", `["2"]`, ""},
		"any currency":              {plain(opts{Columns: []string{"cost"}}), "item,Cost $\nx,1\n", `["1"]`, "whatever the unit"},
		"a rare semicolon":          {plain(opts{}), "name\nAl\nBo;x\nCy\n", "line 1: it may be a title", ""},
		"the wrong separator":       {plain(opts{Separator: ','}), "a;p\nx;1,5\n", `the header is separated by ";", not ","`, ""},
	} {
		for _, size := range []int64{0, 5} {
			result, err := mrtest.Run(t.Context(), c.program, mrtest.Options{Inputs: mrtest.Files{"in": c.content}, SplitBytes: size})
			switch {
			case err != nil && !strings.Contains(err.Error(), c.want):
				t.Errorf("%s in splits of %d: got %v, want %s", name, size, err, c.want)
			case err != nil:
			case strings.ReplaceAll(strings.TrimSpace(result.Output), "\n", " ") != c.want:
				t.Errorf("%s in splits of %d: got %s, want %s", name, size, result.Output, c.want)
			case (c.warning == "") != (len(result.Warnings) == 0) || !strings.Contains(fmt.Sprint(result.Warnings), c.warning):
				t.Errorf("%s in splits of %d: the warnings are %q", name, size, result.Warnings)
			}
		}
	}
}

func TestTasksShareACSVFileAndKnowItsLineNumbers(t *testing.T) {
	job := &mapreduce.MapJob[[]string, string]{
		Input: mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{}), Output: mapreduce.WriteLines(),
		Map: func(t *mapreduce.Task, row []string, emit func(string)) error {
			emit(fmt.Sprint(row[0], "@", t.Position().Line))
			return nil
		},
	}
	got := try(t, job, mrtest.Options{Inputs: mrtest.Files{"in": "a,b\n1,\"x\n9,y\"\n2,z\n,\n3,z\n"}, SplitBytes: 7})
	if fmt.Sprintf("%q", got.Parts) != `["1@2\n" "" "2@4\n3@6\n" ""]` || got.Report.Counters["empty_rows"] != 1 {
		t.Errorf("got %q, %v", got.Parts, got.Report.Counters)
	}
}

func TestCSVIsWrittenInTheDialectThatIsAsked(t *testing.T) {
	for want, opts := range map[string]mapreduce.CSVOptions{
		`"a|"||"\"b\" \\"` + "\n": {LongSeparator: "||", Quotes: "backslash"},
		"a|\t\"b\" \\\n":          {Separator: '\t', Quotes: "none"},
		`in, line 1: cannot write "a|" without quotes, since it holds a separator or a line end`: {Separator: '|', Quotes: "none"},
	} {
		opts.NoHeader = true
		job := convert(mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{Separator: ',', NoHeader: true}), mapreduce.WriteCSV[[]string](opts))
		if got := outputOrError(t, job, `a|,"""b"" \"`, 0); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAStrayQuoteCostsOnlyItsOwnRow(t *testing.T) {
	for _, size := range []int64{0, 3} {
		got := try(t, csvToJSON[[]string](mapreduce.CSVOptions{}), mrtest.Options{
			Inputs: mrtest.Files{"in": "a,b\n1,x\n2,\"cut\n3,y\n4,z\n"}, SplitBytes: size, SkipBadRecords: 1,
		})
		if got.Output != `["1","x"]`+"\n"+`["3","y"]`+"\n"+`["4","z"]`+"\n" || !strings.HasPrefix(got.Report.BadRecords[0], "in, line 3: a quote") {
			t.Errorf("in splits of %d: got %q, %q", size, got.Output, got.Report.BadRecords)
		}
	}
}
