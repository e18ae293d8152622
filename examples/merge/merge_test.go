package merge

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
)

func TestRawIsWhatSortPrints(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"0", "1", "9", "10", "-", ".", ",", " ", "\t", "a", "B", "\xff", "\r", "12345678901234567890", "\n", "\n", "\n"}
	var files [2]string
	for i := range 1000 {
		files[i%2] += pieces[random.IntN(len(pieces))]
	}
	for mask := range 24 {
		p, args := Params{Raw: true, Numeric: mask&1 != 0, Reverse: mask&2 != 0, Unique: mask&4 != 0}, []string{}
		for bit, flag := range []string{"-n", "-r", "-u"} {
			if mask>>bit&1 != 0 {
				args = append(args, flag)
			}
		}
		if mask >= 8 {
			p.Key, args = 2, append(args, "-k2,2")
		}
		if mask >= 16 {
			p.Separator, args = ",", append(args, "-t,")
		}
		sort := exec.Command("sort", args...)
		sort.Env, sort.Stdin = []string{"LC_ALL=C"}, strings.NewReader(files[0]+"end\n"+files[1])
		want, err := sort.Output()
		if err != nil {
			t.Fatal(err)
		}
		got, err := mrtest.Run(t.Context(), New(&p), mrtest.Options{Inputs: mrtest.Files{"a": files[0] + "end", "b": files[1]}, SplitBytes: 700, Reducers: 2})
		if err != nil {
			t.Fatal(err)
		}
		if got.Output != string(want) {
			t.Errorf("sort %v prints\n%q, but merge\n%q", args, want, got.Output)
		}
	}
}

func TestDescendingKeepsZeros(t *testing.T) {
	ordered := []string{"", "\x00", "\x00\x00", "\x00\xff", "\x01", "\xff", "\xff\x00"}
	for i, s := range ordered {
		if ascending(descending(s)) != s || i > 0 && descending(s) >= descending(ordered[i-1]) {
			t.Errorf("%q becomes %q", s, descending(s))
		}
	}
}

func TestARecordAndItsCopyComeOutOnce(t *testing.T) {
	write := func() (snapshot, log string) {
		var file strings.Builder
		w := recordio.NewWriter(&file, recordio.WriterConfig{})
		err := errors.Join(w.Add([]byte("b")), w.Add([]byte("b")), w.Flush())
		snapshot = file.String()
		if err := errors.Join(err, w.Add([]byte("a")), w.Flush()); err != nil {
			t.Fatal(err)
		}
		return snapshot, file.String()
	}
	snapshot, log := write()
	other, _ := write()
	files := mrtest.Files{"log": log, "snapshot": snapshot, "other producer": other, "text": "a\na\n"}
	for p, want := range map[*Params]string{{}: "a\na\na\nb\nb\nb\nb\n", {Raw: true, Reverse: true, Key: 1}: "b\nb\nb\nb\na\na\na\n", {Unique: true}: "a\nb\n"} {
		if got, err := mrtest.Run(t.Context(), New(p), mrtest.Options{Inputs: files, SplitBytes: 60}); err != nil || got.Output != want {
			t.Errorf("%+v: got %+v, %v", p, got, err)
		}
	}
}

func TestTables(t *testing.T) {
	byPrice := Params{Header: true, Key: 2, Numeric: true}
	commas := Params{Header: true, Key: 2, Numeric: true, Separator: ","}
	for _, c := range []struct {
		params     Params
		a, b, want string
	}{
		{Params{Header: true, Reverse: true}, "n\n1\nn\n", "", "n\nn\n1\n"},
		{Params{Header: true, Unique: true, Raw: true}, "n\n2\n1", "n\n1\n", "n\n1\n2\n"},
		{byPrice, "a,price\n\"x, y\",10\n", "\uFEFFA, Price,\r\nz,9\r\n,,\r\n\r\n", "a,price\nz,9\n\"x, y\",10\n"},
		{byPrice, "sep=;\na;p\nx;1,5\ny;1.000,5\n", "\na;p\nz;1,25\nw;1e2\n", "a;p\nz;1,25\nx;1,5\nw;1e2\ny;1.000,5\n"},
		{commas, "Report,\nof May\n\na,p\nx,2\n", "a,p\ny,1\n", "a,p\ny,1\nx,2\n"},
		{byPrice, "a,p\n", "p,a\n", `b has the header "p,a", but a has "a,p"; to merge the columns that they share, add --columns 'a,p'`},
		{byPrice, "it's;\"x,y\";z\n", "\"X,Y\",It's\n", `--columns 'it'\''s,"x,y"'`},
		{byPrice, "a,p\n", "b,c\n", "needs the same columns"},
		{Params{Columns: []string{"a", "p"}, Key: 2, Numeric: true}, "a,p,q\n\"x\n\ny\",2,\n", "P;A\n1,5;5\" disk\n", "a,p\n\"5\"\" disk\",\"1,5\"\n\"x\n\ny\",2\n"},
		{Params{Columns: []string{"p"}}, "a,p\n", "a,b\n", "b, line 1: "},
		{Params{Header: true, KeepByteOrderMark: true}, "n\né\n", "n\n1\n", "n\n1\né\n"},
		{Params{Header: true, KeepByteOrderMark: true}, "n\n2\n", "\uFEFFn\r\n1\r\n", "\uFEFFn\n1\n2\n"},
		{Params{Header: true, KeepByteOrderMark: true}, "n\n\xe9\n", "", "\uFEFFn\né\n"},
		{commas, "a;p\nx;1,5\n", "", `a, line 1: the header is separated by ";", not ","`},
		{Params{Header: true, Separator: ","}, "Report\na,p\n", "", "a,p\n"},
		{byPrice, "a;p\nx;1,234\n", "", `a, line 2: "1,234" may have a decimal or a thousands separator`},
		{byPrice, "a,p\n\"x\ny,1\n", "", "a, line 2: a quote in this row is not closed"},
		{byPrice, "a,b\n\"x\ny\",0\n\"5 inch,1\nc,2\n\"Lee, A\",3\n", "", "a, line 4: a quote in this row is not closed"},
		{byPrice, "a;\"unit\nprice\"\n\"x\n\n\"\"y\"\";\nz\";2\nw;1\n", "", "a;\"unit\nprice\"\nw;1\n\"x\n\n\"\"y\"\";\nz\";2\n"},
		{commas, "sep=,\n\"unit\nprice\",b\nx,2\ny,1\n", "", "\"unit\nprice\",b\ny,1\nx,2\n"},
		{Params{Columns: []string{"a", "p"}, Key: 2, Numeric: true}, "a;p\nx;1.234\n", "", `a, line 2: "1.234" may have`},
		{Params{Columns: []string{"a", "p"}, Key: 2, Numeric: true}, "Prices, May\na;p\nx;1.234\n", "", `a, line 3: "1.234" may have`},
		{Params{Columns: []string{"a", "p"}, Key: 2, Numeric: true}, "a,p,tags\nx,1.234,a;b;c;d;e\ny,0.5,f;g;h;i;j\n", "", "a,p\ny,0.5\nx,1.234\n"},
		{byPrice, "a|\"unit\nprice\"\n\"x,\na\"|2\ny|1\n", "", "a|\"unit\nprice\"\ny|1\n\"x,\na\"|2\n"},
		{Params{Header: true}, "\na|\"unit\nprice\"\n\"2\"|\"x,\"\n\"1\"|y\n", "", "a|\"unit\nprice\"\n\"1\"|y\n\"2\"|\"x,\"\n"},
		{Params{Header: true}, "title\nZed | \"Best of\n|\nAlpha\n", "", "title\nAlpha\nZed | \"Best of\n|\n"},
		{Params{Header: true, KeepLineEnds: true}, "a,b\r1,\"x\r3,\"z\"\r", "", "a, line 2: a quote in this row is not closed"},
		{byPrice, "a|p|\nx|2|\n", "a|p\ny|1\n", "a|p|\ny|1\nx|2|\n"},
		{byPrice, "sep=:\na:\"unit\nprice\"\nx:2\ny:1\n", "", "a:\"unit\nprice\"\ny:1\nx:2\n"},
	} {
		for _, size := range []int64{0, 5} {
			result, err := mrtest.Run(t.Context(), New(&c.params), mrtest.Options{Inputs: mrtest.Files{"a": c.a, "b": c.b}, SplitBytes: size, Reducers: 2})
			if err == nil && result.Output != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("%q and %q in splits of %d: got %+v, %v; want %q", c.a, c.b, size, result, err, c.want)
			}
		}
	}
}

func TestRowsAreNeverTorn(t *testing.T) {
	const rows = "b;\"2\na\";x\na;1\n"
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, rows); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot compress the rows")
	}
	for name, c := range map[string]struct{ content, separator string }{
		"in.CSV":             {rows, ";"},
		"in.csv.gz":          {packed.String(), ";"},
		"out.csv/part-00000": {rows, ";"},
		"bars.csv":           {strings.ReplaceAll(rows, ";", "|"), "|"},
	} {
		got, err := mrtest.Run(t.Context(), New(&Params{}), mrtest.Options{Inputs: mrtest.Files{name: c.content}, SplitBytes: 3})
		if err != nil || got.Output != strings.ReplaceAll("a;1\nb;\"2\na\";x\n", ";", c.separator) {
			t.Errorf("%s without a header: got %+v, %v", name, got, err)
		}
	}
}

func TestGuessesThatMayBeWrongAreWarnedOf(t *testing.T) {
	const torn, title = "ends within quotes", "the text above it was left out"
	const tabs, sortedTabs = "3\t\"Al\n1\tx\n2\t12\"\n", "1\tx\n2\t12\"\n3\t\"Al\n"
	const bars, sortedBars, wholeBars = "2|\"z\n0\"\n1|y\n", "0\"\n1|y\n2|\"z\n", "1|y\n2|\"z\n0\"\n"
	for _, c := range []struct {
		params              Params
		name, content, want string
		warnings            []string
	}{
		{Params{}, "in.tsv", tabs, sortedTabs, []string{"read as plain text"}},
		{Params{}, "out/part-00000", tabs, sortedTabs, []string{torn}},
		{Params{}, "out/part-00000", bars, sortedBars, []string{torn}},
		{Params{}, "in.csv.1", tabs, sortedTabs, []string{torn}},
		{Params{}, "in.csv.log", tabs, sortedTabs, []string{torn}},
		{Params{}, "in.csv", "id|\"price, EUR\"\n" + bars, wholeBars + "id|\"price, EUR\"\n", nil},
		{Params{Header: true}, "in", "Report, May\nid|note\n" + bars, "id|note\n" + wholeBars, []string{title}},
		{Params{Header: true}, "in", "Report\nid|note\n1|y\n", "id|note\n1|y\n", []string{title}},
		{Params{Header: true}, "in", "Report | May\nid,note\n1,y\n", "id,note\n1,y\n", []string{title}},
		{Params{Header: true}, "in", "name\nLee, B\nKim, A\n", "name\nKim, A\nLee, B\n", []string{"may be a title"}},
		{Params{Header: true}, "in", "name\nx\ty\n3.5\n", "name\n3.5\nx\ty\n", []string{"may be a title"}},
		{Params{Header: true}, "in", "tags\nx;y\na;b\n", "tags\na;b\nx;y\n", []string{"may be a title"}},
		{Params{Header: true}, "in", "Sales in May\nx;y\na;b\n", "x;y\na;b\n", []string{title}},
		{Params{}, "in.log", tabs, sortedTabs, nil},
		{Params{}, "in.csv", "a,\"b|\"\"c\nd\"\n", "a,\"b|\"\"c\nd\"\n", nil},
		{Params{Separator: ","}, "in.csv", bars, sortedBars, nil},
	} {
		got, err := mrtest.Run(t.Context(), New(&c.params), mrtest.Options{Inputs: mrtest.Files{c.name: c.content}})
		if err != nil || got.Output != c.want || !slices.EqualFunc(got.Warnings, c.warnings, strings.Contains) {
			t.Errorf("%s with %q: got %+v, %v; want %q and the warnings %q", c.name, c.content, got, err, c.want, c.warnings)
		}
	}
}

func TestColumnsKeepTheIdentityOfRecords(t *testing.T) {
	var log strings.Builder
	w := recordio.NewWriter(&log, recordio.WriterConfig{})
	if err := errors.Join(w.Add([]byte("a,p")), w.Add([]byte("\"x\ny\",1")), w.Flush(), w.Add([]byte("z,1")), w.Flush()); err != nil {
		t.Fatal(err)
	}
	files := mrtest.Files{"log": log.String(), "snapshot": log.String()}
	got, err := mrtest.Run(t.Context(), New(&Params{Columns: []string{"p"}}), mrtest.Options{Inputs: files, SplitBytes: 60})
	if err != nil || got.Output != "p\n1\n1\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDoubtfulKeysAreWarnedOf(t *testing.T) {
	got, err := mrtest.Run(t.Context(), New(&Params{Key: 2, Numeric: true}), mrtest.Options{Inputs: mrtest.Files{"a": "x,2\n", "b": "x $2\n"}})
	if err != nil {
		t.Fatal(err)
	}
	if warnings := fmt.Sprint(got.Warnings); !strings.Contains(warnings, "a: lines with no field 2") || !strings.Contains(warnings, "b: keys that are not plain numbers") {
		t.Errorf("got %s", warnings)
	}
}
