package query

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// A drawnColumn has cells as a file of semicolons writes them, and their values as JSON. Its first cell shows its type.
type drawnColumn struct{ cells, values []string }

func drawColumn(r *rand.Rand, rows int) (c drawnColumn) {
	kind := r.IntN(5)
	pieces := []string{"a", "é", ", ", ",", ";", "|", "\t", "\n", "\r\n", `"`, "'", "'", " ", "007", "=1", "-", "# ", `\`}
	for i := range rows {
		cell, value := "", "null"
		whole, part, day, month := 1+r.IntN(999), r.IntN(1000), 1+r.IntN(12), 1+r.IntN(12)
		switch {
		case i > 1 && r.IntN(3) == 0:
		case kind == 0 && i == 0:
			cell, value = "0,5", "0.5"
		case kind == 0:
			cell, value = fmt.Sprintf("%d,%03d", whole, part), fmt.Sprintf("%d.%03d", whole, part)
		case kind == 1 && i == 0:
			cell, value = "1.000.000", "1000000"
		case kind == 1:
			cell, value = fmt.Sprintf("%d.%03d", whole, part), fmt.Sprintf("%d%03d", whole, part)
		case kind == 2 && i == 0:
			cell, value = "31/01/2026", `"2026-01-31"`
		case kind == 2:
			cell, value = fmt.Sprintf("%02d/%02d/2026", day, month), fmt.Sprintf(`"2026-%02d-%02d"`, month, day)
		default:
			for range 1 + r.IntN(3) {
				cell += pieces[r.IntN(len(pieces))]
			}
			if i < 2 { // a word, so that the column is text
				cell += "z"
			}
			quoted, _ := json.Marshal(cell)
			value = string(quoted)
		}
		c.cells, c.values = append(c.cells, `"`+strings.ReplaceAll(cell, `"`, `""`)+`"`), append(c.values, value)
	}
	return c
}

func TestWhatIsWrittenAsTextReadsBack(t *testing.T) {
	const rows = 5
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		names := []string{"f(a,b)", "-n", "x"}[:1+r.IntN(3)]
		input, want := "sep=;\n"+`id;"`+strings.Join(names, `";"`)+"\"\n", ""
		var columns []drawnColumn
		for range names {
			columns = append(columns, drawColumn(r, rows))
		}
		for i := range rows {
			input += fmt.Sprint(i)
			var members []string
			for j, c := range columns {
				input, members = input+";"+c.cells[i], append(members, fmt.Sprintf("%q:%s", names[j], c.values[i]))
			}
			input += "\n"
			if i > 0 {
				want += "{" + strings.Join(members, ",") + "}\n"
			}
		}
		for _, format := range []Format{{Name: "csv"}, {Name: "csv", ExactCSV: true}, {Name: "tsv"}, {Name: "jsonl"}} {
			// The filter takes away the cells that show what the others mean.
			s := Select{Columns: "`" + strings.Join(names, "`,`") + "`", Where: "id > 0", Format: format}
			written := runSelect(t, s, mrtest.Options{Inputs: mrtest.Files{"in.csv": input}}).Output
			got, warnings := headOf(t, Hints{}, mrtest.Files{"out": written})
			if got != want {
				t.Fatalf("seed %d, %+v: %q reads back as\n%swant\n%s%s", seed, format, written, got, want, warnings)
			}
		}
	}
}

// headOf returns the rows of some files as JSON Lines, and the warnings or the error.
func headOf(t *testing.T, hints Hints, files mrtest.Files) (rows, warnings string) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var stdout, stderr bytes.Buffer
	err := Head(t.Context(), 100, hints, Format{Name: "jsonl"}, mapreduce.Options{Inputs: []string{dir}, Stdout: &stdout, Stderr: &stderr})
	if err != nil {
		stderr.WriteString(err.Error())
	}
	return stdout.String(), stderr.String()
}

func TestWhatMayBeMisreadIsTold(t *testing.T) {
	for _, c := range []struct {
		schema string
		files  mrtest.Files
		rows   string
		told   string
	}{
		{"", mrtest.Files{"a.csv": "1,2026-01-31\n3,\n"}, `{"1":3,"2026-01-31":null}`, "--no-header"},
		{"", mrtest.Files{"a.csv": "n,2026\n3,4\n"}, `{"n":3,"2026":4}`, ""},
		{"", mrtest.Files{"a.csv": "k\nx\n", "b.csv": "y\nz\n"}, `{"k":"x","y":null} {"k":null,"y":"z"}`, "--no-header"},
		{"", mrtest.Files{"a.csv": "a,b\n1,2\n,\n"}, `{"a":1,"b":2} {"a":null,"b":null}`, "rows of nulls"},
		{"", mrtest.Files{"a": "f(a,b,c)\tn\nx,y,z\t1\n"}, `{"f(a,b,c)":"x,y,z","n":1}`, ""},
		{"aa=text", mrtest.Files{"a.csv": "a\n1\n"}, `{"a":1,"aa":null}`, "the input has no column aa"},
		{"w=float", mrtest.Files{"a.csv": "v;w\n1,5;1,125\n"}, `{"v":1.5,"w":1.125}`, ""},
		{"", mrtest.Files{"a.csv": "\xff\xfea\x00\n\x00'\x000\x007\x00\n\x00"}, `{"a":"07"}`, ""},
		{"", mrtest.Files{"a.csv": "k;v\na;1,5\n", "b.tsv": "k\tv\nb\t1.125\n"}, `{"k":"a","v":1.5} {"k":"b","v":1.125}`, ""},
		{"", mrtest.Files{"a.csv": "k;v\na;1,5\na;1.200\n", "b.tsv": "k\tv\nb\t1.125\n"}, `{"k":"a","v":"1,5"} {"k":"a","v":"1.200"} {"k":"b","v":"1.125"}`, ""},
		{"", mrtest.Files{"a.csv": "k;v\na;31/01/2026\n", "b.csv": "k,v\nb,01/02/2026\n"}, `{"k":"a","v":"31/01/2026"} {"k":"b","v":"01/02/2026"}`, ""},
	} {
		rows, told := headOf(t, Hints{Schema: c.schema}, c.files)
		if !strings.Contains(told, c.told) || c.told == "" && told != "" || strings.Join(strings.Fields(rows), " ") != c.rows {
			t.Errorf("%q gives\n%s%s\nwant %s and %q", c.files, rows, told, c.rows, c.told)
		}
	}
}

func TestHintsForTextThatMayBeMore(t *testing.T) {
	files := mrtest.Files{"a.csv": "d,id,ts,name\n01/02/2026,99999999999999999999,1,a\n02/01/2025,100000000000000000000,2,b\n"}
	for _, c := range []struct {
		Select
		want string
	}{
		{Select{Where: "d >= '2026-01-01'"}, "--schema 'd=date/dmy'"},
		{Select{Where: "d = '2026-02-01'"}, "--schema 'd=date/dmy'"},
		{Select{Where: "d in ('2026-02-01')"}, "--schema 'd=date/dmy'"},
		{Select{Aggregate: "max(d)"}, "--schema 'd=date/dmy'"},
		{Select{Aggregate: "min(id)"}, "--schema 'id=decimal(38,0)'"},
		{Select{Sort: "-id"}, "--schema 'id=decimal(38,0)'"},
		{Select{Where: "id = 99999999999999999999"}, "--schema 'id=decimal(38,0)'"},
		{Select{Where: "d = '01/02/2026' and id = '7' and name > 'a'"}, "<nil>"},
		{Select{Aggregate: "max(d)", Hints: Hints{Schema: "d=text"}}, "<nil>"},
		{Select{Where: "name = US"}, "no column US; text goes in 'quotes'"},
		{Select{Where: "nam = 'a'"}, "did you mean name? If not, text goes in 'quotes', and --schema"},
	} {
		_, err := programFor(t, c.Select, files)
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %v, want %s", c.Select, err, c.want)
		}
	}
}

func TestAnIndentedArrayIsNoTable(t *testing.T) {
	_, err := Describe(t.Context(), Hints{}, mapreduce.Options{Inputs: []string{"-"}, Stdin: strings.NewReader("[\n  {\n    \"a\": 1\n  }\n]\n")})
	if !strings.Contains(fmt.Sprint(err), "jq -c") {
		t.Errorf("got %v", err)
	}
}

func TestPartsOfCSVAreJoinedAndApostrophesAreTold(t *testing.T) {
	files := mrtest.Files{"a.tsv": "a;b\tn\n007\t1\n", "b.tsv": "a;b\tn\nx\t2\n"}
	for exact, want := range map[bool]string{false: "\uFEFF\"a;b\"\r\n'007\r\nx\r\n", true: "\"a;b\"\n007\nx\n"} {
		result := runSelect(t, Select{Columns: "`a;b`", Format: Format{Name: "csv", ExactCSV: exact}}, mrtest.Options{Inputs: files})
		if told := strings.Contains(fmt.Sprint(result.Warnings), "--exact-csv"); result.Output != want || told == exact {
			t.Errorf("got %q and %q, want %q", result.Output, result.Warnings, want)
		}
	}
}
