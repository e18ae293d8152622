package source

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
)

// longLines is twice the sample. Its first and last rows have a field of their own, and so has one in the middle.
func longLines() (lines []string) {
	random, noise := rand.NewChaCha8([32]byte{}), make([]byte, 490)
	for i := range 2 * sampleBytes / 1000 {
		_, _ = random.Read(noise)
		lines = append(lines, fmt.Sprintf(`{"n":%d,"pad":"%x"}`, i, noise))
	}
	lines[0], lines[len(lines)/2], lines[len(lines)-1] = `{"first":1}`, `{"middle":1,"n":"text"}`, `{"last":1}`
	return lines
}

const longColumns = "[first n pad last]"

func TestTheSampleHasBothEndsOfAFile(t *testing.T) {
	lines := longLines()
	text := strings.Join(lines, "\n")
	for name, want := range map[string]string{text: longColumns, recordsOf(t, lines...): longColumns, gzipOf(t, text): "[first n pad]"} {
		equal(t, fmt.Sprint(describeFiles(t, mrtest.Files{"a": name}, "").Schema.Names()), want)
	}
	csv := "a,b,c\n" + strings.Repeat("1,\""+strings.Repeat("x", 500)+"\n\",\n", sampleBytes/400) + "0.5,x,\n"
	equal(t, typesOf(describeFiles(t, mrtest.Files{"a.csv": csv}, "").Schema), "a decimal(38,1), b text, c text")
}

func TestTheSampleOfATopicHasItsNewestRecords(t *testing.T) {
	cluster := gfstest.Start(t, gfstest.Config{Chunkservers: 1})
	must(t, recordio.CreateTopic(t.Context(), cluster.Client(), "/events", recordio.TopicConfig{SegmentBytes: 1 << 20}))
	opts := mapreduce.Options{Inputs: []string{"gfs:/events"}, Cluster: gfs.Config{Masters: []string{cluster.MasterAddr()}}}
	if table := describe(t, opts, "n=int"); !table.Empty {
		t.Error("a new topic is not Empty")
	}
	appender, err := recordio.OpenAppender(t.Context(), cluster.Client(), "/events", recordio.AppenderConfig{})
	must(t, err)
	for _, line := range longLines() {
		must(t, appender.Add(t.Context(), []byte(line)))
	}
	must(t, appender.Close())
	equal(t, fmt.Sprint(describe(t, opts, "").Schema.Names()), longColumns)
}

func TestTheSampleOfManyPartitions(t *testing.T) {
	files := mrtest.Files{"k=000/_SUCCESS": "", "k=999/empty.csv": "", "k=050/a.parquet": "PAR1\x15 is cut off"}
	for i := 100; i < 200; i++ {
		files[fmt.Sprintf("k=%d/a.csv", i)] = fmt.Sprintf("c%d\n1\n", i)
	}
	store(t, files)
	for _, input := range []string{".", "k=*", "*/*", "**"} {
		table := describe(t, mapreduce.Options{Inputs: []string{input}}, "")
		names := table.Schema.Names()
		if n := len(names); n > sampleFiles || n < sampleFiles/3 || names[n-2] != "c199" || table.Schema[n-1].Type.Kind != value.Text {
			t.Errorf("%s: the columns are %s", input, typesOf(table.Schema))
		}
	}
}

func TestAnInputWithoutRows(t *testing.T) {
	none := batchOf(t, "[]", column("a", int32Type))
	for content, want := range map[string]string{"": "", "a,b\n": "a null, b null", arrowFileOf(t, none): "a int"} {
		table := describeFiles(t, mrtest.Files{"a": content}, "")
		equal(t, typesOf(table.Schema), want)
	}
	store(t, mrtest.Files{"a.parquet": "PAR1\x15 is cut off", "a.jsonl": "{\n"})
	for input, want := range map[string]string{"a.parquet": "a.parquet: ", "a.jsonl": "a.jsonl, line 1: ", "none": "no such file", "none*": "matches nothing"} {
		_, err := Describe(t.Context(), mapreduce.Options{Inputs: []string{input}}, Overrides{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", input, err)
		}
	}
}

func TestTheJobGetsAllOfAStream(t *testing.T) {
	lines := strings.Join(longLines(), "\n")
	for content, want := range map[string]string{
		lines: "[first n pad]", gzipOf(t, lines): "[first n pad]", "a,b\n1,2": "[a b]", "": "[]",
		parquetOf(t, 1, batchOf(t, `[{"a":1}]`, column("a", int32Type))): "[a]",
	} {
		stdin := strings.NewReader(content)
		table := describe(t, mapreduce.Options{Inputs: []string{"-"}, Stdin: stdin}, "")
		equal(t, fmt.Sprint(table.Schema.Names()), want)
		if content == lines && stdin.Len() == 0 {
			t.Error("the sample has read all of stdin")
		}
		opts, err := table.Options(nil)
		must(t, err)
		got, err := io.ReadAll(opts.Stdin)
		must(t, err)
		equal(t, string(got), content)
	}

	store(t, nil)
	must(t, syscall.Mkfifo("pipe", 0o600))
	written := make(chan error)
	go func() { written <- os.WriteFile("pipe", []byte(lines), 0) }()
	table := describe(t, mapreduce.Options{Inputs: []string{"pipe"}}, "")
	opts, err := table.Options(nil)
	must(t, err)
	must(t, <-written)
	got, err := os.ReadFile(opts.Inputs[0])
	must(t, err)
	equal(t, string(got), lines)
	table.Close()
	if _, err := os.Stat(opts.Inputs[0]); !os.IsNotExist(err) {
		t.Errorf("the copy of the pipe is left: %v", err)
	}
}

func TestOverrides(t *testing.T) {
	files := mrtest.Files{"a.jsonl": `{"a.b":1,"u":{"id":"007"},"x:y":1}`}
	table := describeFiles(t, files, "a.b=text, u.id:int, u.`new one`=list(int), x:y=float, v.w=decimal(9,2), s:struct(p=int)")
	equal(t, typesOf(table.Schema), "`a.b` text, u struct(id int, `new one` list(int)), `x:y` float, v struct(w decimal(38,2)), s struct(p int)")
	equal(t, rowsOf(t, choose(table, "a.b", "u.id"), files), "\"1\" 7\n")
	for _, list := range []string{"a", "=int", "a=", "a=integral"} {
		if types, err := ParseOverrides(list); err == nil {
			t.Errorf("%q gave %v", list, types)
		}
	}
}

func TestTheFirstRowsAlwaysFit(t *testing.T) {
	files := mrtest.Files{"000.jsonl": strings.Join(longLines(), "\n")}
	for i := range 99 {
		files[fmt.Sprintf("%03d.csv", i+1)] = fmt.Sprintf("c%d\n1\n", i)
	}
	store(t, files)
	rows := int64(len(longLines()) + 3)
	table, err := DescribeFirst(t.Context(), mapreduce.Options{Inputs: []string{"."}}, Overrides{}, rows)
	must(t, err)
	defer table.Close()
	var got int64
	var last value.Value
	must(t, table.First(t.Context(), rows, func(warning string) { t.Error(warning) }, func(row value.Row) error {
		got, last = got+1, row[table.Schema.Index("c2")]
		return nil
	}))
	equal(t, fmt.Sprint(got, last.Int()), fmt.Sprint(rows, 1))
}

func TestNullsInTextTakeTheTypeThatOtherFilesState(t *testing.T) {
	buyer := arrow.StructOf(column("age", int64Type), column("tags", arrow.ListOf(int64Type)))
	store(t, mrtest.Files{
		"a.parquet": parquetOf(t, 1, batchOf(t, "[{}]", column("n", int64Type), column("buyer", buyer))),
		"b.jsonl":   `{"n":null,"buyer":{"age":null,"tags":[],"note":null}}`,
	})
	table := describe(t, mapreduce.Options{Inputs: []string{"."}, Append: true}, "")
	equal(t, typesOf(table.Schema), "n int, buyer struct(age int, tags list(int), note json)")
}
