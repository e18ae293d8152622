package mapreduce_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
)

// picky prints each record with its position, but fails for those whose print holds the word, if there is one.
func picky[T any](input mapreduce.Input[T], word string) mapreduce.Program {
	return &mapreduce.MapJob[T, string]{
		Input: input,
		Map: func(t *mapreduce.Task, record T, emit func(string)) error {
			at, shown := t.Position(), fmt.Sprintf("%q", any(record))
			if r, ok := any(record).(recordio.Record); ok {
				shown = fmt.Sprintf("%q %v %d", r.Data, r.ID, r.Offset)
			}
			if word != "" && strings.Contains(shown, word) {
				return errors.New("not this one")
			}
			emit(fmt.Sprintf("%s:%d:%d:%v %s", at.File, at.Line, at.Offset, at.ID, shown))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
}

func keeping(t *testing.T, job mapreduce.Program, opts mrtest.Options) *mrtest.Result {
	t.Helper()
	opts.KeepBadRecords = true
	result, err := mrtest.Run(t.Context(), job, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func fedIn(dead string) mrtest.Options { return mrtest.Options{Inputs: mrtest.Files{"dead": dead}} }

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

// checkRecovery holds a run that refuses some records, and one over those, against a single run that takes all.
// Records that are refused again must be kept exactly as they were.
func checkRecovery[T any](t *testing.T, input mapreduce.Input[T], opts mrtest.Options) (dead string) {
	t.Helper()
	whole, first := keeping(t, picky(input, ""), opts), keeping(t, picky(input, "bad"), opts)
	if first.BadRecords == whole.BadRecords {
		t.Fatal("no record was refused")
	}
	again := fedIn(first.BadRecords)
	again.SplitBytes = 7 * opts.SplitBytes
	second := keeping(t, picky(input, ""), again)
	if got, want := sortedLines(first.Output+second.Output), sortedLines(whole.Output); !slices.Equal(got, want) {
		t.Errorf("two runs gave\n%q, and one\n%q; between them lay\n%s", got, want, first.BadRecords)
	}
	if strings.Count(second.BadRecords, "\n") != strings.Count(whole.BadRecords, "\n") {
		t.Errorf("two runs left\n%sand one\n%s", second.BadRecords, whole.BadRecords)
	}
	// A stray quote's reason tells what followed it in its file.
	if twice := keeping(t, picky(input, "bad"), again); withoutReasons(twice.BadRecords) != withoutReasons(first.BadRecords) {
		t.Errorf("the bad records\n%sbecame\n%s", first.BadRecords, twice.BadRecords)
	}
	return first.BadRecords
}

func withoutReasons(dead string) string {
	var all []map[string]any
	for line := range strings.Lines(dead) {
		entry := map[string]any{}
		_ = json.Unmarshal([]byte(line), &entry)
		delete(entry, "reason")
		all = append(all, entry)
	}
	return fmt.Sprint(all)
}

func asRecordFile(records ...string) string {
	var file strings.Builder
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, record := range records {
		_, _ = w.Add([]byte(record)), w.Flush()
	}
	return file.String()
}

func gzippedText(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func inUTF16(text string) string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return wide
}

const entryStart = `{"_gfskit_bad_record":1,`

func TestTheLayoutOfBadRecords(t *testing.T) {
	lines := keeping(t, picky(mapreduce.ReadLines(), "bad"), mrtest.Options{Inputs: mrtest.Files{"a.txt": "good\r\n<bad> é\r\nbad \xe9\n"}})
	want := entryStart + `"file":"a.txt","line":2,"offset":6,"reason":"not this one","record":"<bad> é"}` + "\n" +
		entryStart + `"file":"a.txt","line":3,"offset":16,"reason":"not this one","base64":"YmFkIOk="}` + "\n"
	if lines.BadRecords != want || lines.Report.Counters["skipped_records"] != 2 {
		t.Errorf("lines gave\n%s%+v", lines.BadRecords, lines.Report)
	}
	csv := mrtest.Options{Inputs: mrtest.Files{"a.csv": "sep=;\r\nid;text\r\n1;good\r\n2;\"bad\r\nrow\"\r\n"}}
	rows := keeping(t, picky(mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{}), "bad"), csv)
	want = entryStart + `"file":"a.csv","line":4,"offset":24,"reason":"not this one","record":"2;\"bad\r\nrow\"",` +
		`"csv":{"separator":";","quotes":"double"},"header":"id;text"}` + "\n"
	if rows.BadRecords != want {
		t.Errorf("rows gave\n%s", rows.BadRecords)
	}
}

func TestBadRecordsComeAgainAsTheyFirstDid(t *testing.T) {
	text := "\ufeffbad first\ngood\r\n\nbad \xe9 \r\nbad\rgood\n\x00\x00bad after a hole\n" + entryStart + "\"bad\":1}\nbad last"
	records := asRecordFile("good", "bad\nof two lines\n", "", "bad \xff\x00", "good")
	files := mrtest.Files{"a": text, "b.gz": gzippedText(text), "c": inUTF16("good\nbad é\n"), "d": records}
	jsonLines := `{"a":"good"}` + "\n\n" + `{"a":"bad"}` + "\n{\"a\":\n" + `{"a":"bad é"}`
	for _, split := range []int64{0, 9} {
		opts := mrtest.Options{Inputs: files, SplitBytes: split}
		checkRecovery(t, mapreduce.ReadLines(), opts)
		checkRecovery(t, mapreduce.ReadRawLines(), mrtest.Options{Inputs: mrtest.Files{"a": text, "d": records}, SplitBytes: split})
		opts.Inputs = mrtest.Files{"a": jsonLines, "b": asRecordFile(strings.Split(jsonLines, "\n")...)}
		checkRecovery(t, mapreduce.ReadJSONLines[map[string]string](), opts)
		opts.Inputs = mrtest.Files{"a": records, "b": gzippedText(records)}
		checkRecovery(t, mapreduce.ReadRecords(), opts)
	}
	// The second line's bytes happen to be UTF-8 too. No --encoding is given when they are fed in again.
	for encoding, file := range map[string]string{
		"windows-1251": "bad \xe4\xe0\nbad \xd0\xb0\nbad\n", "shift_jis": "bad \x93\xfa\n", "utf-16le": asRecordFile("b\x00a\x00d\x00"),
	} {
		checkRecovery(t, mapreduce.ReadLines(), mrtest.Options{Inputs: mrtest.Files{"a": file}, Encoding: encoding})
	}
}

func TestBadRowsComeAgainAsTheyFirstDid(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		pick := func(from ...string) string { return from[r.IntN(len(from))] }
		separator, end := pick(",", ";", "\t"), pick("\n", "\r\n")
		rows := []string{"id" + separator + "text", "0" + separator + "bad"}
		for i := 1; i < 12; i++ {
			cell := pick("good", "bad", "bad \xe9", `"bad""`+separator+`"`, "\"bad\r\n\n\xe9\"", "\"good\n\"", "a"+separator+"b")
			rows = append(rows, fmt.Sprint(i, separator, cell))
		}
		if seed%3 == 0 {
			rows = append(rows, "12"+separator+`"stray`, "13"+separator+"bad")
		}
		options := mapreduce.CSVOptions{KeepLineEnds: seed%2 == 0, Separator: rune(separator[0]), NoHeader: seed%5 == 0}
		opts := mrtest.Options{Inputs: mrtest.Files{"a": strings.Join(rows, end) + end}, SplitBytes: int64(r.IntN(3) * 40)}
		checkRecovery(t, mapreduce.ReadCSV[[]string](options), opts)
	}
	type row struct{ Text, ID string }
	opts := mrtest.Options{Inputs: mrtest.Files{"a": asRecordFile("id, text", "1, good", "2, \"bad\nrow\"", "3, bad\n")}}
	checkRecovery(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{SingleLine: true}), opts)

	opts.Inputs["a"] = asRecordFile("id,text", `1,"bad`, "and\n", `more"`, "2,good")
	dead := keeping(t, picky(mapreduce.ReadCSV[row](mapreduce.CSVOptions{}), "bad"), opts).BadRecords
	got, _, err := mrtest.Collect(t.Context(), mapreduce.ReadCSV[row](mapreduce.CSVOptions{}), fedIn(dead))
	if err != nil || !slices.Equal(got, []row{{"bad\nand\nmore", "1"}}) {
		t.Errorf("a row of three records came as %q, %v", got, err)
	}
}

func TestAnOptionMendsBadRecords(t *testing.T) {
	opts := mrtest.Options{Inputs: mrtest.Files{"a.csv": "id,size\n1,2\n3,\"4\n5,6\n7,8\" wide\n"}}
	dead := keeping(t, picky(mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{}), ""), opts).BadRecords
	got := keeping(t, picky(mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{Quotes: "none"}), "6"), fedIn(dead))
	if !strings.Contains(got.Output, `a.csv:3:`) || !strings.Contains(got.Output, `a.csv:5:`) || strings.Count(got.Output, "\n") != 2 ||
		!strings.Contains(got.BadRecords, `"line":4,`) || !strings.Contains(got.BadRecords, `"record":"5,6"`) {
		t.Errorf("without quotes, the rows gave\n%s%s", got.Output, got.BadRecords)
	}

	dead = keeping(t, picky(mapreduce.ReadLines(), "bad"), mrtest.Options{Inputs: mrtest.Files{"a": "bad \xe4\xe0\nbad é\n"}}).BadRecords
	again := fedIn(dead)
	again.Encoding = "windows-1251"
	lines, _, err := mrtest.Collect(t.Context(), mapreduce.ReadLines(), again)
	if err != nil || !slices.Equal(lines, []string{"bad да", "bad é"}) {
		t.Errorf("with --encoding, the lines came as %q, %v", lines, err)
	}
}

func TestEditedBadRecords(t *testing.T) {
	line := entryStart + `"file":"a","line":2,"reason":"no","record":"é"}` + "\n"
	for name, dead := range map[string]string{
		"compressed":  gzippedText(line),
		"Windows":     "\ufeff\r\n" + strings.ReplaceAll(line, "\n", "\r\n\r\n"),
		"UTF-16":      inUTF16(line),
		"Python":      `{"_gfskit_bad_record": 1, "file": "a", "line": 2, "record": "\u00e9", "note": "mended"}`,
		"pandas":      `{"_gfskit_bad_record":1,"file":"a","line":2.0,"offset":null,"record":"\u00e9"}`,
		"DuckDB":      entryStart + `"file":"a","line":2,"id":null,"record":"é","base64":null,"csv":null}`,
		"over base64": entryStart + `"file":"a","line":2,"base64":"6Q==","encoding":"windows-1251","record":"é"}`,
	} {
		if got := keeping(t, picky(mapreduce.ReadLines(), ""), fedIn(dead)).Output; !strings.HasPrefix(got, "a:2:") || !strings.HasSuffix(got, " \"é\"\n") {
			t.Errorf("%s: got %q", name, got)
		}
	}
	for dead, want := range map[string]string{
		line + `{"a":1}`:                                 `dead, line 2: this file of bad records cannot be read: the line lacks "_gfskit_bad_record":1`,
		"{\n  \"_gfskit_bad_record\": 1\n}":              "dead, line 1: this file of bad records cannot be read: each line must be a whole entry",
		`{"_gfskit_bad_record":2,"file":[]}`:             "version 2 of the format",
		entryStart + `"record":{"a":1}}`:                 `"record" must be a string`,
		entryStart + `"text":"a"}`:                       `neither "record" nor "base64"`,
		entryStart + `"record":"a","id":"7"}`:            `"id" must be 32 hex digits`,
		entryStart + `"record":"","csv":{"quotes":"x"}}`: `"quotes" must be`,
	} {
		opts := fedIn(dead)
		opts.KeepBadRecords = true
		if _, err := mrtest.Run(t.Context(), picky(mapreduce.ReadLines(), ""), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", dead, err, want)
		}
	}
	// A file that is merely found must not be passed over with its records.
	_, err := mrtest.Run(t.Context(), picky(mapreduce.ReadRecords(), ""), mrtest.Options{Inputs: mrtest.Files{"dead": line}, InDirectory: true})
	if err == nil || !strings.Contains(err.Error(), "cannot read the bad records that dead has") {
		t.Errorf("lines for a job that reads records: %v", err)
	}
}

func TestOrdinaryJSONIsNotTakenForBadRecords(t *testing.T) {
	for _, file := range []string{
		`{"file":"a","line":1,"reason":"no","record":"x"}`,
		`{"a":1,"_gfskit_bad_record":1,"record":"x"}`,
		`{"_gfskit_bad_records":1,"record":"x"}`,
		`{"a":{"_gfskit_bad_record":1,"record":"x"}}`,
		"{}\n" + entryStart + `"record":"x"}`,
	} {
		lines, result, err := mrtest.Collect(t.Context(), mapreduce.ReadLines(), fedIn(file))
		if err != nil || strings.Join(lines, "\n") != file || len(result.Warnings) != strings.Count(file, `"_gfskit_bad_record"`) {
			t.Errorf("%s came as %q, %v", file, lines, err)
		}
	}
}
