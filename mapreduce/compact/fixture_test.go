package compact

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/worker"
	"github.com/gfskit/gfskit/recordio"
)

func TestMain(m *testing.M) {
	mapreduce.ServeTasks(Program(), copyWords, copyByInitial, ownParquet)
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type cluster struct {
	t      *testing.T
	fs     *gfs.Client
	config gfs.Config
}

// startCluster is called once, since most of a small job's time goes into bringing its executable to the worker.
func startCluster(t *testing.T) *cluster {
	t.Helper()
	m, err := coordinator.Start(t.Context(), coordinator.Config{Master: master.Config{Dir: t.TempDir(), ChunkSize: 16 << 20, Replication: 1}})
	must(t, err)
	t.Cleanup(func() { must(t, m.Close()) })
	c := &cluster{t: t, config: gfs.Config{Masters: []string{m.Addr()}}}
	for range 2 {
		server, err := chunkserver.Start(t.Context(), chunkserver.Config{Masters: c.config.Masters, Dirs: []string{t.TempDir()}})
		must(t, err)
		t.Cleanup(func() { must(t, server.Close()) })
	}
	w, err := worker.Start(t.Context(), worker.Config{Masters: c.config.Masters, Dir: t.TempDir(), Slots: 2})
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	c.fs, err = gfs.Connect(t.Context(), c.config)
	must(t, err)
	t.Cleanup(func() { c.fs.Close() })
	return c
}

func TestOnACluster(t *testing.T) {
	c := startCluster(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, *cluster)
	}{
		{"WhatIsMergedAndWhatIsLeft", testWhatIsMergedAndWhatIsLeft},
		{"IncrementalReadersGetEachRecordOnce", testIncrementalReadersGetEachRecordOnce},
		{"AnInputThatIgnoresRowsFails", testAnInputThatIgnoresRowsFails},
		{"MorePartsThanOneTransactionTakes", testMorePartsThanOneTransactionTakes},
		{"SettingsAreKept", testSettingsAreKept},
		{"WhatIsNotItsToArrange", testWhatIsNotItsToArrange},
		{"APartThatAMergeLeftStartsNoMoreJobs", testAPartThatAMergeLeftStartsNoMoreJobs},
		{"AMergedPartTakesNoAppends", testAMergedPartTakesNoAppends},
		{"AMergedPartThatIsRenamedOrReplaced", testAMergedPartThatIsRenamedOrReplaced},
		{"APartThatWasReadWithoutItsLineage", testAPartThatWasReadWithoutItsLineage},
		{"BucketsStayApart", testBucketsStayApart},
		{"AJobsOneColumnIsMerged", testAJobsOneColumnIsMerged},
		{"AMergeIsSafeAtEveryStep", testAMergeIsSafeAtEveryStep},
		{"ASecondAttemptReportsTheFirst", testASecondAttemptReportsTheFirst},
		{"APartThatWasAppendedTo", testAPartThatWasAppendedTo},
		{"BesideJobsAndAnotherCompaction", testBesideJobsAndAnotherCompaction},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, &cluster{t, c.fs, c.config}) })
		for _, dir := range c.visible("/") {
			must(t, c.fs.Purge(t.Context(), dir.Path()))
		}
	}
}

func (c *cluster) put(name, content string) {
	c.t.Helper()
	w, err := c.fs.Create(c.t.Context(), name)
	must(c.t, err)
	_, err = io.WriteString(w, content)
	must(c.t, err)
	must(c.t, w.Close())
}

// visible returns the files of a directory that are not hidden.
func (c *cluster) visible(dir string) (files []*gfs.FileInfo) {
	c.t.Helper()
	for info, err := range c.fs.List(c.t.Context(), dir) {
		must(c.t, err)
		if !format.Hidden(info.Name()) {
			files = append(files, info)
		}
	}
	return files
}

func (c *cluster) contents(dir string) (all []string) {
	c.t.Helper()
	for _, info := range c.visible(dir) {
		content, err := fs.ReadFile(c.fs.FS(c.t.Context()), info.Path()[1:])
		must(c.t, err)
		all = append(all, string(content))
	}
	return all
}

func (c *cluster) compact(table string, opts Options) *Report {
	c.t.Helper()
	opts.Cluster = c.config
	report, err := Run(c.t.Context(), "gfs:"+table, opts)
	must(c.t, err)
	return report
}

func (c *cluster) run(job mapreduce.Program, input string, opts mapreduce.Options) error {
	opts.Inputs, opts.Cluster, opts.Stderr = []string{input}, c.config, io.Discard
	_, err := mapreduce.Run(c.t.Context(), job, opts)
	return err
}

// words returns those of a directory's files of lines, sorted.
func (c *cluster) words(dir string) []string {
	c.t.Helper()
	return slices.Sorted(slices.Values(strings.Fields(strings.Join(c.contents(dir), ""))))
}

func pass(_ *mapreduce.Task, word string, emit func(string)) error {
	emit(word)
	return nil
}

var (
	copyWords     = &mapreduce.MapJob[string, string]{Name: "copy", Input: anyFormat{}, Map: pass, Output: mapreduce.WriteLines()}
	copyByInitial = &mapreduce.MapJob[string, string]{
		Name: "by initial", Input: mapreduce.ReadLines(), Map: pass,
		Output: mapreduce.PartitionBy("initial", func(word string) string { return word[:1] }, mapreduce.WriteLines()),
	}
	ownParquet = &mapreduce.MapJob[string, string]{Name: "own", Input: unaware{}, Map: pass, Output: mapreduce.WriteLines()}
)

type row struct{ Word string }

// anyFormat reads the words of a file of one of the formats.
type anyFormat struct{}

func (anyFormat) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	ofRow := func(r row) error { return yield(r.Word) }
	switch format.Extension(s.File) {
	case ".csv":
		return mapreduce.ReadCSV[row](mapreduce.CSVOptions{}).Read(t, s, ofRow)
	case ".jsonl":
		return mapreduce.ReadJSONLines[row]().Read(t, s, ofRow)
	case ".parquet":
		return mrparquet.Read[row](mrparquet.ReadOptions{}).Read(t, s, ofRow)
	case ".arrow", ".arrows":
		return mrarrow.ReadBatches().Read(t, s, func(batch arrow.Record) error {
			return eachWord(batch, yield)
		})
	}
	return mapreduce.ReadLines().Read(t, s, yield)
}

func eachWord(batch arrow.Record, yield func(string) error) error {
	for i := range int(batch.NumRows()) {
		if err := yield(batch.Column(0).ValueStr(i)); err != nil {
			return err
		}
	}
	return nil
}

// unaware is a reader of Parquet that knows nothing of Split.Rows.
type unaware struct{}

func (unaware) Read(_ *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	whole, err := s.Bytes()
	if err != nil {
		return err
	}
	file, err := parquet.Open(whole, whole.Size())
	if err != nil {
		return err
	}
	_, err = file.Read(parquet.Request{Start: s.Start, End: s.End}, func(batch arrow.Record) error { return eachWord(batch, yield) })
	return err
}

// formats makes a file of words, by the end of its name.
var formats = map[string]func(t *testing.T, words ...string) string{
	".txt":     func(_ *testing.T, words ...string) string { return strings.Join(words, "\n") },
	".jsonl":   func(_ *testing.T, words ...string) string { return each("{\"word\": %q}\n", words) },
	".csv":     func(_ *testing.T, words ...string) string { return "\uFEFFword,n\r\n" + each("%q,1\r\n", words) },
	".txt.gz":  func(t *testing.T, words ...string) string { return packed(t, "gzip", each("%s\n", words)) },
	".csv.zst": func(t *testing.T, words ...string) string { return packed(t, "zstd", "n;word\n"+each("1;%s\n", words)) },
	".rec":     recordFile,
	".parquet": func(t *testing.T, words ...string) string { return parquetFile(t, "word", words...) },
	".arrow": func(t *testing.T, words ...string) string {
		var file bytes.Buffer
		batch := batchOf("word", words)
		w, err := arrowipc.NewFileWriter(&file, batch.Schema())
		must(t, err)
		must(t, w.Write(batch))
		must(t, w.Close())
		return file.String()
	},
	".arrows": func(t *testing.T, words ...string) string {
		kind := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}
		column := array.NewDictionaryBuilder(memory.DefaultAllocator, kind)
		for _, word := range words {
			must(t, column.AppendValueFromString(word))
		}
		var stream bytes.Buffer
		schema := arrow.NewSchema([]arrow.Field{{Name: "word", Type: kind}}, nil)
		w := ipc.NewWriter(&stream, ipc.WithSchema(schema))
		must(t, w.Write(array.NewRecord(schema, []arrow.Array{column.NewArray()}, int64(len(words)))))
		must(t, w.Close())
		return stream.String()
	},
}

func each(layout string, words []string) string {
	var all strings.Builder
	for _, word := range words {
		fmt.Fprintf(&all, layout, word)
	}
	return all.String()
}

func packed(t *testing.T, compression, plain string) string {
	var file bytes.Buffer
	must(t, compress.Write(&file, compression, func(w io.Writer) error {
		_, err := io.WriteString(w, plain)
		return err
	}))
	return file.String()
}

// recordFile has every record twice, and padding between the copies.
func recordFile(t *testing.T, words ...string) string {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, word := range words {
		must(t, w.Add([]byte(word)))
	}
	must(t, w.Flush())
	return file.String() + strings.Repeat("\x00", 100) + file.String()
}

func batchOf(name string, words []string) arrow.Record {
	column := array.NewStringBuilder(memory.DefaultAllocator)
	column.AppendValues(words, nil)
	schema := arrow.NewSchema([]arrow.Field{{Name: name, Type: arrow.BinaryTypes.String}}, nil)
	return array.NewRecord(schema, []arrow.Array{column.NewArray()}, int64(len(words)))
}

func parquetFile(t *testing.T, column string, words ...string) string {
	var file bytes.Buffer
	batch := batchOf(column, words)
	w, err := parquet.NewWriter(&file, batch.Schema(), parquet.WriterOptions{})
	must(t, err)
	must(t, w.Write(batch))
	must(t, w.Close())
	return file.String()
}
