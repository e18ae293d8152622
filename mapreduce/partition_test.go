package mapreduce_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// emitting returns a job that emits these records for each line.
func emitting[T any](output mapreduce.Output[T], records ...T) *mapreduce.MapJob[string, T] {
	return &mapreduce.MapJob[string, T]{
		Input: mapreduce.ReadLines(), Output: output,
		Map: func(_ *mapreduce.Task, _ string, emit func(T)) error {
			for _, record := range records {
				emit(record)
			}
			return nil
		},
	}
}

var oneLine = mrtest.Options{Inputs: mrtest.Files{"in": "x\n"}, TaskMemory: 32 << 20}

func itself[T any](value T) T { return value }

func expectFiles(t *testing.T, got, want mrtest.Files) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Errorf("the files are %.1000q, want %.1000q", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func expectPartition[V any](t *testing.T, value V, want string) *mrtest.Result {
	t.Helper()
	output := mapreduce.PartitionBy("k", func(string) V { return value }, mapreduce.WriteLines())
	result, err := mrtest.Run(t.Context(), emitting(output, "x"), oneLine)
	must(t, err)
	expectFiles(t, result.Partitions, mrtest.Files{want + "/part.txt": "x\n"})
	return result
}

func TestHowAPartitionsValueIsWritten(t *testing.T) {
	expectPartition(t, "a/b c", "k=a%2Fb c")
	expectPartition(t, new("x"), "k=x")
	expectPartition(t, true, "k=true")
	expectPartition(t, time.March, "k=3")
	expectPartition(t, int8(-7), "k=-7")
	expectPartition(t, new(uint64(1<<63)), "k=9223372036854775808")
	expectPartition(t, slog.LevelWarn, "k=WARN")
	null, empty := expectPartition(t, (*int)(nil), "k=__HIVE_DEFAULT_PARTITION__"), expectPartition(t, "", "k=__HIVE_DEFAULT_PARTITION__")
	if len(null.Warnings) != 0 || !strings.Contains(fmt.Sprint(empty.Warnings), "empty values of the partition key k") {
		t.Errorf("a null has the warnings %q, and an empty value %q", null.Warnings, empty.Warnings)
	}
}

func TestMisusedPartitionsAreRefused(t *testing.T) {
	lines := mapreduce.WriteLines()
	byLine := mapreduce.PartitionBy("k", itself[string], lines)
	for want, output := range map[string]mapreduce.Output[string]{
		"given twice":                  mapreduce.PartitionBy("K", itself[string], byLine),
		"cannot start with":            mapreduce.PartitionBy("_k", itself[string], lines),
		"needs a function and an":      mapreduce.PartitionBy("k", itself[string], nil),
		"returns a float64":            mapreduce.PartitionBy("k", func(string) float64 { return 0 }, lines),
		"each instant a directory":     mapreduce.PartitionBy("k", func(string) *time.Time { return nil }, lines),
		"is wrapped by another Output": struct{ mapreduce.Output[string] }{byLine},
	} {
		_, err := mrtest.Run(t.Context(), emitting(output, "x"), oneLine)
		expectError(t, err, want)
	}
}

func TestAValueThatCannotBeADirectoryIsItsRecordsFault(t *testing.T) {
	job := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadRawLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			emit(line)
			emit("after")
			return nil
		},
		Output: mapreduce.PartitionBy("k", func(line string) string { return line[3:] }, mapreduce.WriteLines()),
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": "first\n" + strings.Repeat("x", 300) + "\nno\nfinal\n"}}
	_, err := mrtest.Run(t.Context(), job, opts)
	expectError(t, err, "in, at byte 6", `key k cannot have the value that starts "xxx`)

	opts.KeepBadRecords = true
	result, err := mrtest.Run(t.Context(), job, opts)
	must(t, err)
	expectFiles(t, result.Partitions, mrtest.Files{"k=st/part.txt": "first\n", "k=al/part.txt": "final\n", "k=er/part.txt": "after\nafter\n"})
	if bad := result.BadRecords; strings.Count(bad, "\n") != 2 || !strings.Contains(bad, "255 bytes") || !strings.Contains(bad, "panic") {
		t.Errorf("the bad records are %s", bad)
	}
}

// A sale with a lock cannot wait on disk.
type sale struct {
	Shop, N int
	Note    string
	lock    *int
}

// countingOutput notes the most parts that were open, and the most memory that they were given together.
type countingOutput struct {
	mapreduce.Output[sale]
	open, mostOpen     int
	memory, mostMemory int64
}

type countedWriter struct {
	mapreduce.Writer[sale]
	closed func()
}

func (o *countingOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[sale], error) {
	share := t.Memory()
	o.open, o.memory = o.open+1, o.memory+share
	o.mostOpen, o.mostMemory = max(o.mostOpen, o.open), max(o.mostMemory, o.memory)
	writer, err := o.Output.NewWriter(t, w)
	return countedWriter{writer, func() { o.open, o.memory = o.open-1, o.memory-share }}, err
}

func (w countedWriter) Close() error {
	w.closed()
	return w.Writer.Close()
}

func TestPartitionsKeepTheirOrderWithFewPartsOpen(t *testing.T) {
	for _, c := range []struct{ shops, sales, lockEvery int }{{300, 12_000, 0}, {7, 2000, 50}, {5, 200, 1}} {
		random := rand.New(rand.NewPCG(1, 2))
		sales, lines := make([]sale, c.sales), map[string][]string{}
		for n := range sales {
			sales[n] = sale{Shop: random.IntN(c.shops), N: n, Note: strings.Repeat("x", 1000)} // so that they spill
			if c.lockEvery > 0 && random.IntN(c.lockEvery) == 0 {
				sales[n].lock = new(0)
			}
			line, _ := json.Marshal(sales[n])
			name := fmt.Sprintf("odd=%d/shop=%d/part", sales[n].Shop%2, sales[n].Shop)
			lines[name] = append(lines[name], string(line)+"\n")
		}
		want := mrtest.Files{}
		for name := range lines {
			want[name] = strings.Join(lines[name], "")
		}
		format := &countingOutput{Output: mapreduce.WriteJSONLines[sale]()}
		output := mapreduce.PartitionBy("odd", func(s sale) int { return s.Shop % 2 },
			mapreduce.PartitionBy("shop", func(s sale) int { return s.Shop }, format))
		result, err := mrtest.Run(t.Context(), emitting(output, sales...), oneLine)
		must(t, err)
		expectFiles(t, result.Partitions, want)
		if warned := strings.Contains(fmt.Sprint(result.Warnings), "several parts"); warned != (c.lockEvery > 0) {
			t.Errorf("%+v: the warnings are %q", c, result.Warnings)
		}
		if format.mostOpen != 2 || format.mostMemory > oneLine.TaskMemory || c.lockEvery == 0 && len(result.Parts) != c.shops {
			t.Errorf("%+v: %d parts, of which %d were open with %d bytes", c, len(result.Parts), format.mostOpen, format.mostMemory)
		}
	}
}

func TestATaskHasALimitOfPartitions(t *testing.T) {
	numbers := make([]int, 50_001)
	for i := range numbers {
		numbers[i] = i
	}
	_, err := mrtest.Run(t.Context(), emitting(mapreduce.PartitionBy("id", itself[int], mapreduce.WriteJSONLines[int]()), numbers...), oneLine)
	expectError(t, err, "50000 partitions, and id=50000 is one more")
}

// expectRead compares records as JSON.
func expectRead[T any](t *testing.T, input mapreduce.Input[T], files mrtest.Files, want string) {
	t.Helper()
	records, _, err := mrtest.Collect(t.Context(), input, mrtest.Options{Inputs: files})
	must(t, err)
	if got, _ := json.Marshal(records); string(got) != want {
		t.Errorf("read %s, want %s", got, want)
	}
}

func expectUnread[T any](t *testing.T, input mapreduce.Input[T], files mrtest.Files, want string) {
	t.Helper()
	_, _, err := mrtest.Collect(t.Context(), input, mrtest.Options{Inputs: files})
	expectError(t, err, want)
}

const nullPartition = "=__HIVE_DEFAULT_PARTITION__"

func TestCSVTakesWhatItLacksFromDirectories(t *testing.T) {
	type row struct {
		N      int
		UserID *float64
		Path   string
	}
	files := mrtest.Files{
		"n=9/user_id=1.250/path=%2Fa/1.csv":                            "n;x\n1;\n",
		"user_id" + nullPartition + "/path" + nullPartition + "/2.csv": "n\n2\n",
	}
	expectRead(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{Decimal: ','}), files, `[{"N":1,"UserID":1.25,"Path":"/a"},{"N":2,"UserID":null,"Path":""}]`)
	expectRead(t, mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{Columns: []string{"path", "n"}}), files, `[["/a","1"],["","2"]]`)
	expectRead(t, mapreduce.ReadCSV[struct{ Path string }](mapreduce.CSVOptions{}), files, `[{"Path":"/a"},{"Path":""}]`)
	expectRead(t, mapreduce.ReadCSV[map[string]string](mapreduce.CSVOptions{}), files, `[{"n":"1","x":""},{"n":"2"}]`)
	expectUnread(t, mapreduce.ReadCSV[struct{ N, Path int }](mapreduce.CSVOptions{}), files, `the directory "path=%2Fa"`)
}

// These had a result before jobs could write partitions, and keep it.
func TestCSVLeavesDirectoriesAloneUnlessItIsAsked(t *testing.T) {
	type optional struct {
		N   int
		Day string `csv:"day,optional"`
	}
	headed, bare := mrtest.Files{"day=mon/a": "n,x\n1,2\n"}, mrtest.Files{"day=mon/a": "1,tue\n2\n"}
	expectRead(t, mapreduce.ReadCSV[optional](mapreduce.CSVOptions{}), headed, `[{"N":1,"Day":""}]`)
	expectRead(t, mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{Columns: []string{"n", "day"}, FillMissing: true}), headed, `[["1",""]]`)
	expectRead(t, mapreduce.ReadCSV[optional](mapreduce.CSVOptions{NoHeader: true}), bare, `[{"N":1,"Day":"tue"},{"N":2,"Day":""}]`)
	expectUnread(t, mapreduce.ReadCSV[struct{ N, Day string }](mapreduce.CSVOptions{NoHeader: true}), bare, "the row has 1 cells where 2 are expected")
}

func TestCSVTakesTaggedFieldsFromDirectories(t *testing.T) {
	type row struct {
		N    int
		Day  string `partition:"day"`
		Hour *int   `csv:"-" partition:"h,optional"`
	}
	const want = `[{"N":1,"Day":"mon","Hour":9},{"N":2,"Day":"tue","Hour":null}]`
	expectRead(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{}), mrtest.Files{"day=mon/h=09/a": "n,x\n1,\n", "day=tue/a": "n,day\n2,own\n"}, want)
	expectRead(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{NoHeader: true}), mrtest.Files{"day=mon/h=09/a": "1\n", "day=tue/a": "2,own\n"}, want)
	expectUnread(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{}), mrtest.Files{"a": "n,day\n1,mon\n"}, `key "day", which the file does not have`)
	expectUnread(t, mapreduce.ReadCSV[row](mapreduce.CSVOptions{}), mrtest.Files{"day=mon/h=x/a": "n,x\n1,\n"}, `the directory "h=x"`)
}

func TestJSONTakesTaggedFieldsFromDirectories(t *testing.T) {
	type keys struct {
		Day time.Time `partition:"day"`
	}
	type row struct {
		keys
		Hour *int   `partition:"hour"`
		Zone string `partition:"zone,optional"`
		N    int
	}
	files := mrtest.Files{"day=2026-03-01/hour=09/n=5/a": `{"Hour":1,"Zone":"z"}`, "day=2026-03-02/hour" + nullPartition + "/zone=y/b": `{"N":2}`}
	const want = `[{"Day":"2026-03-01T00:00:00Z","Hour":9,"Zone":"z","N":0},{"Day":"2026-03-02T00:00:00Z","Hour":null,"Zone":"y","N":2}]`
	expectRead(t, mapreduce.ReadJSONLines[row](), files, want)
	expectRead(t, mapreduce.ReadJSONLines[*row](), files, want)
	expectUnread(t, mapreduce.ReadJSONLines[row](), mrtest.Files{"dya=1/hour=1/a": "{}"}, `key "day", which the file does not have; it has dya, hour`)
	expectUnread(t, mapreduce.ReadJSONLines[row](), mrtest.Files{"day=2026-03-01/hour=x/a": "{}"}, `the directory "hour=x"`)
}

func TestAnyFormatCanAskForItsPartition(t *testing.T) {
	job := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(t *mapreduce.Task, _ string, emit func(string)) error {
			value, ok := t.InputPartition("k")
			emit(fmt.Sprintf("%q %v", value, ok))
			return nil
		},
	}
	result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"k" + nullPartition + "/a": "x", "k=a%2Fb/a": "x", "k=c": "x"}})
	must(t, err)
	if want := "\"\" true\n\"a/b\" true\n\"\" false\n"; result.Output != want {
		t.Errorf("got %q, want %q", result.Output, want)
	}
}

func TestPartsHaveTheirFormatsExtension(t *testing.T) {
	for want, separator := range map[string]rune{".csv": ';', ".tsv": '\t'} {
		output := mapreduce.PartitionBy("k", func([]string) int { return 1 }, mapreduce.WriteCSV[[]string](mapreduce.CSVOptions{Separator: separator, NoHeader: true}))
		result, err := mrtest.Run(t.Context(), emitting(output, []string{"a"}), oneLine)
		must(t, err)
		if names := slices.Collect(maps.Keys(result.Partitions)); len(names) != 1 || path.Ext(names[0]) != want {
			t.Errorf("the parts are %q, want one that ends in %s", names, want)
		}
	}
}
