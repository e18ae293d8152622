package mapreduce_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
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
		entryStart + `"recrod":"a"}`:                     `neither "record" nor "base64"`,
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

type ownInput func(*mapreduce.Task, *mapreduce.Split, func(string) error) error

func (in ownInput) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	return in(t, s, yield)
}

// paragraphs reads a whole file.
func paragraphs(keeps bool) ownInput {
	return func(_ *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		if s.Start > 0 {
			return nil
		}
		text, err := io.ReadAll(s.Text())
		var offset int64
		for paragraph := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
			s.AtOffset(offset)
			offset += int64(len(paragraph) + 2)
			if keeps {
				s.KeepAs(func() ([]byte, error) { return []byte(paragraph), nil })
			}
			if err := yield(paragraph); err != nil {
				return err
			}
		}
		return err
	}
}

func TestBadRecordsOfAFormatOfOnesOwn(t *testing.T) {
	titled := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		top := bufio.NewScanner(s.Text())
		top.Scan()
		isTitle := s.Start == 0
		return mapreduce.ReadLines().Read(t, s, func(line string) error {
			if isTitle {
				isTitle = false
				return nil
			}
			return yield(top.Text() + "/" + line)
		})
	})
	dead := checkRecovery(t, titled, mrtest.Options{Inputs: mrtest.Files{"a": "title\nbad 1\ngood\nbad 2\n"}, SplitBytes: 12})
	if strings.Count(dead, `"header":"title"}`) != 2 {
		t.Errorf("the header is not kept by itself:\n%s", dead)
	}
	marked := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		if head, _ := s.Head(); !bytes.HasPrefix(head, []byte("#mark\n")) {
			return s.WrongFormat("it has no mark")
		}
		return mapreduce.ReadLines().Read(t, s, yield)
	})
	checkRecovery(t, marked, mrtest.Options{Inputs: mrtest.Files{"a": "#mark\nbad\n"}})
	checkRecovery(t, paragraphs(true), mrtest.Options{Inputs: mrtest.Files{"a": "good\n\nvery\nbad\n\nbad\n"}})
}

func TestARecordThatCannotBeKeptFailsTheJob(t *testing.T) {
	words := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		return mapreduce.ReadLines().Read(t, s, func(line string) error {
			for word := range strings.FieldsSeq(line) {
				_ = yield(word) // even a format that drops errors
			}
			return nil
		})
	})
	// A record goes on in indented lines, so it is whole only once the next has begun.
	indented := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		var record string
		err := mapreduce.ReadLines().Read(t, s, func(line string) (err error) {
			if record != "" && line[0] != ' ' {
				record, err = "", yield(record)
			}
			record += line
			return err
		})
		return errors.Join(err, yield(record))
	})
	side := mapreduce.NewSideOutput("seen", mapreduce.WriteLines())
	aside := &mapreduce.Job[string, string, int, string]{
		Input: mapreduce.ReadLines(), Reduce: mapreduce.Sum[string, int], Output: mapreduce.WriteLines(), SideOutputs: []mapreduce.SideOutput{side},
		Map: func(t *mapreduce.Task, line string, _ func(string, int)) error {
			side.Write(t, line)
			panic("too late")
		},
	}
	late := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			emit(line)
			return errors.New("too late")
		},
	}
	for _, c := range []struct {
		job        mapreduce.Program
		file, want string
	}{
		{picky(paragraphs(false), "bad"), "bad", "its format does not tell which bytes it was made of"},
		{picky(words, "bad"), "good bad", "other records of the same line"},
		{picky(words, "bad"), "bad good", "other records of the same line"},
		{picky(indented, "bad"), "very\n bad\ngood", "the wrong line would be kept"},
		{late, "a", "a, line 1: --bad-records cannot keep this record, since Map has written output for it"},
		{aside, "a", "It is bad because: panic: too late"},
	} {
		opts := mrtest.Options{Inputs: mrtest.Files{"a": c.file}, SkipBadRecords: 1}
		if _, err := mrtest.Run(t.Context(), c.job, opts); err != nil {
			t.Errorf("%s: it is not even skipped: %v", c.want, err)
		}
		opts.KeepBadRecords = true
		if _, err := mrtest.Run(t.Context(), c.job, opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAPartitionValueMakesABadRecord(t *testing.T) {
	job := &mapreduce.MapJob[string, string]{
		Input:  mapreduce.ReadRawLines(),
		Map:    func(_ *mapreduce.Task, line string, emit func(string)) error { emit(line); return nil },
		Output: mapreduce.PartitionBy("k", func(line string) string { return line }, mapreduce.WriteLines()),
	}
	got := keeping(t, job, mrtest.Options{Inputs: mrtest.Files{"a": "x\n\xff\nx\n"}})
	if len(got.Partitions) != 1 || got.Partitions["k=x/part.txt"] != "x\nx\n" || !strings.Contains(got.BadRecords, `"base64":"/w=="`) {
		t.Errorf("got %q and %s", got.Partitions, got.BadRecords)
	}
}

func TestBadRecordsOfJoinsAndChains(t *testing.T) {
	job := func(refused string) mapreduce.Program {
		tag := func(side string) func(*mapreduce.Task, string, func(string, int)) error {
			return func(_ *mapreduce.Task, line string, emit func(string, int)) error {
				emit(side+" "+line, 1)
				if line == refused {
					return errors.New("not this one")
				}
				return nil
			}
		}
		first := &mapreduce.Job[string, string, int, string]{
			Input: mapreduce.ReadLines(), Map: tag("main"), Reduce: mapreduce.Sum[string, int],
			Joins: []mapreduce.Join[string, int]{mapreduce.JoinWith("other", mapreduce.ReadLines(), tag("other"))},
		}
		return &mapreduce.Job[string, string, int, string]{
			Input: mapreduce.ResultOf(first), Map: tag("then"), Output: mapreduce.WriteLines(),
			Reduce: func(_ *mapreduce.Task, key string, _ iter.Seq[int], emit func(string)) error { emit(key); return nil },
		}
	}
	both := func(files mrtest.Files) mrtest.Options {
		return mrtest.Options{Inputs: files, Joins: map[string]mrtest.Files{"other": files}, KeepBadRecords: true}
	}
	first := keeping(t, job("y"), both(mrtest.Files{"a": "x\ny\n"}))
	second := keeping(t, job(""), both(mrtest.Files{"dead": first.BadRecords}))
	if first.Output != "then main x\t1\nthen other x\t1\n" || second.Output != "then main y\t1\nthen other y\t1\n" || len(second.Warnings) != 2 {
		t.Errorf("got %q, and then %q with %q", first.Output, second.Output, second.Warnings)
	}
	// What Reduce has emitted is in no file.
	if _, err := mrtest.Run(t.Context(), job("main x\t1"), both(mrtest.Files{"a": "x\n"})); err == nil || !strings.Contains(err.Error(), "not this one") {
		t.Errorf("a failure of the second Map gave %v", err)
	}
}

func TestBadRecordsOfALaterStepAreForThatStep(t *testing.T) {
	step := func(name, refused string) mapreduce.Program {
		job := picky(mapreduce.ReadLines(), refused).(*mapreduce.MapJob[string, string])
		job.Name = name
		return job
	}
	first, second := step("first", "early"), step("second", "late")
	both := mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		result, err := d.Step(first, opts)
		if err == nil {
			opts.Inputs = []string{result.Path}
			_, err = d.Run(second, opts)
		}
		return err
	}, first, second)
	dead := keeping(t, both, mrtest.Options{Inputs: mrtest.Files{"a": "early\nlate\n"}}).BadRecords
	early, late := keeping(t, step("first", ""), fedIn(dead)), keeping(t, step("second", ""), fedIn(dead))
	if strings.Contains(early.Output, "late") || !strings.Contains(early.Output, "early") || len(early.Warnings) != 1 || !strings.Contains(late.Output, "late") {
		t.Errorf("of\n%sthe first job read %q, and the second %q", dead, early.Output, late.Output)
	}
}
