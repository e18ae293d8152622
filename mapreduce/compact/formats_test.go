package compact

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

type formatCase struct {
	suffix string
	parts  []string
	// want is the contents afterwards, in any order. Nil means those of the parts.
	want []string
	// left is in the reason that is given for some part.
	left string
}

func (c *cluster) checkFormats(table string, opts Options, cases map[string]formatCase) {
	c.t.Helper()
	for dir, test := range cases {
		for i, content := range test.parts {
			c.put(fmt.Sprintf("%s/%s/part-%05d%s", table, dir, i, test.suffix), content)
		}
	}
	report := c.compact(table, opts)
	for dir, test := range cases {
		if test.want == nil {
			test.want = test.parts
		}
		got := c.contents(table + "/" + dir)
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(test.want))) {
			c.t.Errorf("%s has %q, want %q", dir, got, test.want)
		}
		var reasons string
		for name, reason := range report.Left {
			if strings.HasPrefix(name, "gfs:"+table+"/"+dir+"/") {
				reasons += reason
			}
		}
		if !strings.Contains(reasons, test.left) || test.left == "" && reasons != "" {
			c.t.Errorf("%s was left since %q, want %q", dir, reasons, test.left)
		}
	}
}

func testWhatIsMergedAndWhatIsLeft(t *testing.T, c *cluster) {
	records := recordFile(t, "a")
	const dead = `{"_gfskit_bad_record":1,"data":"x"}` + "\n"
	cut := parquetFile(t, "word", "b")
	c.checkFormats("/detected", Options{}, map[string]formatCase{
		"no last newline":  {parts: []string{"a", "b\n", "c"}, want: []string{"a\nb\nc\n"}},
		"cr before lf":     {parts: []string{"a\r", "\nb\n"}, want: []string{"a\r\n\nb\n"}},
		"empty parts":      {parts: []string{"", "a\n", "", "b\n"}, want: []string{"a\nb\n"}},
		"marks":            {parts: []string{"\uFEFFa\n", "b\n", "\uFEFFc\n"}, want: []string{"\uFEFFa\nc\n", "b\n"}},
		"utf-16":           {parts: []string{"\xff\xfea\x00\n\x00", "\xff\xfeb\x00\n\x00"}, left: "UTF-16"},
		"ctrl-z":           {parts: []string{"a\n", "b\n\x1a", "c\n"}, want: []string{"a\nc\n", "b\n\x1a"}, left: "Ctrl-Z"},
		"same first line":  {suffix: ".txt", parts: []string{"a\t1\nb\t2\n", "a\t1\n"}, want: []string{"a\t1\nb\t2\na\t1\n"}},
		"json lines":       {suffix: ".json", parts: []string{`{"a":"x","b":"y"}`, `{"a":"x","b":"y"}`}, want: []string{strings.Repeat("{\"a\":\"x\",\"b\":\"y\"}\n", 2)}},
		"bad records":      {suffix: ".jsonl", parts: []string{dead, "{}\n", dead}, want: []string{dead + dead, "{}\n"}},
		"json documents":   {suffix: ".json", parts: []string{"{\n}\n", "[1]\n"}, left: "JSON document"},
		"csv of a release": {parts: []string{"k,n\n", "k,n\na,1\n", "k,n\nb,2"}, want: []string{"k,n\na,1\nb,2\n"}},
		"two headers":      {suffix: ".csv", parts: []string{"k,n\na,1\n", "k,m\nb,2\n", "k,n\nc,3\n"}, want: []string{"k,n\na,1\nc,3\n", "k,m\nb,2\n"}},
		"crlf":             {suffix: ".csv", parts: []string{"k,n\r\na,1", "k,n\r\n\"b\n\",2\r\n"}, want: []string{"k,n\r\na,1\r\n\"b\n\",2\r\n"}},
		"latin-1 header":   {suffix: ".csv", parts: []string{"\xe9,n\na,1\n", "\xe9,n\nb,2\n"}, want: []string{"\xe9,n\na,1\nb,2\n"}},
		"headerless":       {suffix: ".csv", parts: []string{"a,1\nb,2\n", "a,1\nc,3\n"}, left: "--no-header"},
		"only words":       {parts: []string{"ann,paris\nbo,rome\n", "ann,paris\ncy,oslo\n"}, left: "--header"},
		"one column":       {parts: []string{"line\nto be\n", "line\nor not\n"}, left: "--header"},
		"years as names":   {parts: []string{"k,2025\na,1\n", "k,2025\nb,2\n"}, left: "--header"},
		"open quote":       {suffix: ".csv", parts: []string{"k,n\na,1\n\"b,2\n", "k,n\n\"c\",3\n"}, left: "quote"},
		"one producer":     {parts: []string{records, records}, left: "same producer"},
		"torn record":      {parts: []string{recordFile(t, "b"), records[:len(records)-3]}, left: "damage"},
		"two schemas":      {parts: []string{parquetFile(t, "word", "a"), parquetFile(t, "other", "b")}},
		"cut off":          {parts: []string{parquetFile(t, "word", "a"), cut[:len(cut)-1]}, left: "cut off"},
		"pictures":         {parts: []string{"\x89PNG\r\n1", "\x89PNG\r\n2"}, left: "PNG"},
		"parquet": {
			parts: []string{parquetFile(t, "word", "a"), parquetFile(t, "word"), parquetFile(t, "word", "b", "c")},
			want:  []string{parquetFile(t, "word", "a", "b", "c")},
		},
	})
	c.checkFormats("/header", Options{Header: true}, map[string]formatCase{
		"only words": {parts: []string{"name,city\nbo,rome\n", "name,city", "name,city\ncy,oslo\n"}, want: []string{"name,city\nbo,rome\ncy,oslo\n"}},
	})
	c.checkFormats("/none", Options{NoHeader: true}, map[string]formatCase{
		"like a header": {suffix: ".csv", parts: []string{"k,n\nb,2\n", "k,n\nc,3\n"}, want: []string{"k,n\nb,2\nk,n\nc,3\n"}},
		"two dialects":  {suffix: ".csv", parts: []string{"a,1\nb,2\n", "a;1\nc;3\n"}},
	})
}

// Each reader has read the table at one moment, and reads it again at the end. One more reads it at every moment.
func testIncrementalReadersGetEachRecordOnce(t *testing.T, c *cluster) {
	var want []string
	steps := []string{"add", "add", "compact", "add", "compact", "add", "add", "compact"}
	for moment, step := range steps {
		if step == "compact" {
			if report := c.compact("/table", Options{}); report.Added != len(formats) || len(report.Left) > 0 {
				t.Fatalf("a compaction made %d parts and left %v", report.Added, report.Left)
			}
		} else {
			for _, suffix := range slices.Sorted(maps.Keys(formats)) {
				words := []string{fmt.Sprint(moment, "a", suffix), fmt.Sprint(moment, "b", suffix)}
				// These names sort before and after those of merged parts, so new rows come to lie on both sides of old ones.
				c.put(fmt.Sprintf("/table/%c%d%s", "az"[moment%2], moment, suffix), formats[suffix](t, words...))
				want = append(want, words...)
			}
		}
		c.follow("/table", "/always")
		c.follow("/table", fmt.Sprint("/reader", moment))
	}
	slices.Sort(want)
	for moment := range len(steps) + 1 {
		reader := fmt.Sprint("/reader", moment)
		c.follow("/table", reader)
		if got := c.words(reader); !slices.Equal(got, want) {
			t.Errorf("%s has %v, want %v", reader, got, want)
		}
	}
	if got := c.words("/always"); !slices.Equal(got, want) {
		t.Errorf("the reader of every moment has %v, want %v", got, want)
	}
}

func (c *cluster) follow(table, output string) {
	c.t.Helper()
	must(c.t, c.run(copyWords, "gfs:"+table, mapreduce.Options{Output: "gfs:" + output, Incremental: true}))
}

func testAnInputThatIgnoresRowsFails(t *testing.T, c *cluster) {
	follow := func() error {
		return c.run(ownParquet, "gfs:/table", mapreduce.Options{Output: "gfs:/out", Incremental: true})
	}
	c.put("/table/1.parquet", parquetFile(t, "word", "old"))
	must(t, follow())
	c.put("/table/2.parquet", parquetFile(t, "word", "new"))
	c.compact("/table", Options{})
	if err := follow(); err == nil || !strings.Contains(err.Error(), "Split.Rows") {
		t.Errorf("the error is %v", err)
	}
	if got := c.words("/out"); !slices.Equal(got, []string{"old"}) {
		t.Errorf("the output has %v", got)
	}
}
