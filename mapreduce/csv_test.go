package mapreduce_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

const noQuotes = "; set CSVOptions.Quotes or --quotes to none if quotes are plain text here"

type priced struct {
	Name      string
	UnitPrice float64
}

func convert[T any](in mapreduce.Input[T], out mapreduce.Output[T]) mapreduce.Program {
	return &mapreduce.MapJob[T, T]{Input: in, Map: pass[T], Output: out}
}

func csvToJSON[T any](opts mapreduce.CSVOptions) mapreduce.Program {
	return convert(mapreduce.ReadCSV[T](opts), mapreduce.WriteJSONLines[T]())
}

// outputOrError is a job's output, or its error.
func outputOrError(t *testing.T, program mapreduce.Program, content string, splitBytes int64) string {
	result, err := mrtest.Run(t.Context(), program, mrtest.Options{Inputs: mrtest.Files{"in": content}, SplitBytes: splitBytes})
	if err != nil {
		return err.Error()
	}
	return result.Output
}

func TestCSVAsItIsSavedGivesTheSameRows(t *testing.T) {
	const (
		clean   = "name,unit_price\n\"Lee, Zoë\",1.5\n5\" disk,2\n"
		structs = `{"Name":"Lee, Zoë","UnitPrice":1.5}` + "\n" + `{"Name":"5\" disk","UnitPrice":2}` + "\n"
		plain   = `["Lee, Zoë","1.5"]` + "\n" + `["5\" disk","2"]` + "\n"
	)
	tabs := "name\tunit_price\r\nLee, Zoë\t1.5\r\n5\" disk\t2\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	must(t, err)
	for name, content := range map[string]string{
		"clean": clean, "tabs": tabs, "UTF-16": utf16, "gzip": gzipped(t, clean), "BOM": "\uFEFF" + clean,
		"Windows-1252": strings.ReplaceAll(clean, "ë", "\xeb"),
		"CR":           strings.ReplaceAll(clean, "\n", "\r") + "\x1a",
		"semicolons":   "NAME;Unit Price \nLee, Zoë;1.5\n\"5\"\" disk\";2",
		"sep=":         "sep=~\nname~unit_price\nLee, Zoë~1.5\n5\" disk~2\n",
		"title":        "Prices,\n\"of\nMay\"\n,\n" + clean,
		"empty rows":   "\n" + strings.ReplaceAll(clean, "\n", "\n,\n \n"),
		"trailing":     strings.ReplaceAll(clean, "\n", ",,\n"),
		"padded":       "name, unit_price\n\"Lee, Zoë\", \"1.5\"\n5\" disk, 2\n",
		"two headers":  strings.Replace(clean, "5\" ", "name,unit_price\n5\" ", 1),
		"records":      strings.Join(encode(t, 1, strings.Split(clean, "\n")...), ""),
	} {
		for size, opts := range map[int64]mapreduce.CSVOptions{20: {}, 7: {SingleLine: true}} {
			if got := outputOrError(t, csvToJSON[priced](opts), content, size); got != structs {
				t.Errorf("%s, %+v: %s", name, opts, got)
			}
			if got := outputOrError(t, csvToJSON[[]string](opts), content, size); got != plain {
				t.Errorf("%s as plain rows, %+v: %s", name, opts, got)
			}
		}
	}
}

func TestCSVGivesRowsOrNamesTheCauseWhateverTheSplits(t *testing.T) {
	type opts = mapreduce.CSVOptions
	structs, plain := csvToJSON[priced](opts{}), csvToJSON[[]string](opts{})
	for _, c := range []struct {
		program       mapreduce.Program
		content, want string
	}{
		{structs, "x;unit price;name\r\n;1,5;\"a\r\n\r\nb;2;c\"\r\n", `{"Name":"a\n\nb;2;c","UnitPrice":1.5}` + "\n"},
		{structs, "name,unitprice\n", ""},
		{plain, "\n,,\n", ""},
		{plain, "name\nname\n", `["name"]` + "\n"},
		{plain, ",a\n0,x\n", `["0","x"]` + "\n"},
		{plain, "Who,,What,\na,b,c,d\n1,2,3,4\n", `["1","2","3","4"]` + "\n"},
		{csvToJSON[[]string](opts{Columns: []string{"c", "A"}}), "a,b,c\n1,2,3\n", `["3","1"]` + "\n"},
		{csvToJSON[map[string]string](opts{}), "a, b\n1, 2\n", `{"a":"1","b":"2"}` + "\n"},
		{csvToJSON[priced](opts{NoHeader: true}), "a|1\n", `{"Name":"a","UnitPrice":1}` + "\n"},
		{structs, "Title\nname,cost\n", `in, line 2: the header has no column "UnitPrice", only ["name" "cost"]`},
		{structs, "name,NAME,unitprice\n", `in, line 1: the header has the column "Name" twice`},
		{structs, "name,unitprice\n\"a\nb\",1\nc,1,5\n", "in, line 4: the row has 3 cells where 2 are expected, with ',' as the separator"},
		{structs, "name,unitprice\n\"a,1\nb,2\n", "in, line 2: a quote in this row is not closed before the end of the file" + noQuotes},
		{structs, "name,unitprice\n\"a\"b,1\n", "in, line 2: text follows the quote that closes a cell; a quote inside a quoted cell must be doubled" + noQuotes},
		{structs, "%PDF-1.7", "in: it is a PDF document, not text"},
		{plain, "\"a,b\n1,2\n", "in, line 1: there is no header at the top of the file; a quote in it may be misplaced or not closed"},
		{plain, "a,b;c\n1,2;3\n", "in, line 1: the separator may be ',' or ';'; set CSVOptions.Separator or --separator"},
		{plain, "price\n1,5\n2,5\n", "in, line 1: it may be a title, or a header with fewer columns than line 2; name the columns or the separator"},
		{csvToJSON[priced](opts{SingleLine: true}), "name,unitprice\na,1\n\"b\nc\",2\n", "in, line 3: a quoted cell goes on past the end of the line, which CSVOptions.SingleLine forbids"},
	} {
		for _, size := range []int64{0, 6} {
			if got := outputOrError(t, c.program, c.content, size); got != c.want {
				t.Errorf("%q in splits of %d: got %s, want %s", c.content, size, got, c.want)
			}
		}
	}
	expect := "the field C is a chan int, which cannot be a CSV cell"
	if got := outputOrError(t, csvToJSON[struct{ C chan int }](opts{}), "c\n", 0); !strings.Contains(got, expect) {
		t.Errorf("got %s, want %s", got, expect)
	}
}

func TestCSVOutputHasItsHeaderInEachPartAndOnceInAll(t *testing.T) {
	type everything struct {
		priced
		Count  *uint8 `csv:"n"`
		OK     bool
		At     time.Time
		Host   netip.Addr
		Absent int `csv:"absent,optional"`
		Left   any `csv:"-"`
	}
	const header = "Name,UnitPrice,n,OK,At,Host,absent\n"
	rows := []string{"\"a,\n\"\"b\"\"\",0.0000001,,true,2024-01-02T03:04:05.5+01:00,::1,0\n", "=c,-2,255,false,2024-01-02T00:00:00Z,127.0.0.1,0\n"}
	job := convert(mapreduce.ReadCSV[everything](mapreduce.CSVOptions{}), mapreduce.WriteCSV[everything](mapreduce.CSVOptions{}))
	files := mrtest.Files{"a": header, "b": header + rows[0], "c": strings.Replace(header, ",absent", "", 1) + strings.TrimSuffix(rows[1], ",0\n")}
	got := try(t, job, mrtest.Options{Inputs: files})
	if got.Output != header+rows[0]+rows[1] || fmt.Sprint(got.Parts) != fmt.Sprint([]string{header, header + rows[0], header + rows[1]}) {
		t.Errorf("got %+v", got)
	}
	if back := outputOrError(t, job, try(t, job, mrtest.Options{Inputs: files, Compression: "zstd"}).Output, 0); back != got.Output {
		t.Errorf("compressed: %s", back)
	}
}

func TestCSVForSpreadsheetsKeepsTextAsText(t *testing.T) {
	job := convert(mapreduce.ReadCSV[priced](mapreduce.CSVOptions{}), mapreduce.WriteCSV[priced](mapreduce.CSVOptions{Spreadsheet: true, Separator: ';', Decimal: ','}))
	files, want := mrtest.Files{}, "\uFEFFName;UnitPrice\r\n"
	for i, cell := range []string{"'=1+1", "'@a", "'+49 30", "'007", "'1e5", "'3/4", "'MARCH1", "'1234567890123456", "-12.5", "a=b", "3 men"} {
		files[fmt.Sprintf("%02d", i)] = "name,unitprice\n" + strings.TrimPrefix(cell, "'") + ",-1.5\n"
		want += cell + ";-1,5\r\n"
	}
	if got := try(t, job, mrtest.Options{Inputs: files}); got.Output != want {
		t.Errorf("got %q", got.Output)
	}
}

func TestJSONLines(t *testing.T) {
	const line = `{"Name":"<ë>","UnitPrice":1}` + "\n"
	job := convert(mapreduce.ReadJSONLines[priced](), mapreduce.WriteJSONLines[priced]())
	for _, c := range []struct{ content, want string }{
		{"\uFEFF" + `{"name":"<ë>","UNITPRICE":1.0,"other":2}` + "\r\n \r\n" + line + "\x1a", line + line},
		{line + "\n" + line + `{"Name":1}`, `in, line 4: the field "Name" is a JSON number, which does not fit the type string`},
		{line + "null", "in, line 2: the line is null, not a record"},
		{line + `{"Na`, `in, line 2: "{\"Na" is not a JSON record: unexpected end of JSON input`},
		{"[\n" + line + "]", "in, line 1: it starts a JSON array or an indented document, but JSON Lines has one record on each line; convert it with jq -c"},
	} {
		for _, size := range []int64{0, 11} {
			if got := outputOrError(t, job, c.content, size); got != c.want {
				t.Errorf("%q in splits of %d: got %s, want %s", c.content, size, got, c.want)
			}
		}
	}
}
