package mrarrow_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

var (
	tags   = arrow.Field{Name: "tags", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64), Nullable: true}
	plain  = arrow.NewSchema([]arrow.Field{{Name: "name", Type: arrow.BinaryTypes.String}, tags}, nil)
	lookup = arrow.NewSchema([]arrow.Field{
		{Name: "name", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}}, tags,
	}, nil)
)

const rows = `{"name":"a","tags":[1,2]}
{"name":"bb","tags":null}
{"name":"a","tags":[3]}
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func batchOf(t testing.TB, schema *arrow.Schema) arrow.Record {
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(rows), array.WithMultipleDocs())
	must(t, err)
	return batch
}

// ipcFile has the rows twice.
func ipcFile(t testing.TB, schema *arrow.Schema, opts ...ipc.Option) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "file"))
	must(t, err)
	w, err := ipc.NewFileWriter(file, append(opts, ipc.WithSchema(schema))...)
	must(t, err)
	must(t, errors.Join(w.Write(batchOf(t, schema)), w.Write(batchOf(t, schema)), w.Close(), file.Close()))
	data, err := os.ReadFile(file.Name())
	must(t, err)
	return string(data)
}

var toJSON = &mapreduce.MapJob[arrow.Record, string]{
	Input: mrarrow.ReadBatches(),
	Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(string)) error {
		var text strings.Builder
		err := array.RecordToJSON(batch, &text)
		emit(strings.TrimSpace(text.String()))
		return err
	},
	Output: mapreduce.WriteLines(),
}

func TestEveryKindOfFileGivesItsBatchesOnce(t *testing.T) {
	var records bytes.Buffer
	w, err := arrowio.NewWriter(&records, lookup, recordio.WriterConfig{})
	must(t, err)
	must(t, errors.Join(w.Add(batchOf(t, lookup)), w.Flush(), w.Add(batchOf(t, lookup)), w.Flush()))
	for name, content := range map[string]string{
		"plain": ipcFile(t, plain), "dictionary": ipcFile(t, lookup), "records, repeated": records.String() + records.String(),
		"LZ4": ipcFile(t, lookup, ipc.WithLZ4()), "zstd": ipcFile(t, plain, ipc.WithZstd()),
		"too small to compress": ipcFile(t, plain, ipc.WithLZ4(), ipc.WithMinSpaceSavings(0.9)),
	} {
		for _, size := range []int64{0, 8, 301} {
			got, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": content}, SplitBytes: size})
			if err != nil || got.Output != rows+rows {
				t.Errorf("%s in splits of %d: %+v, %v", name, size, got, err)
			}
		}
	}
}

func slicer(schema *arrow.Schema) mapreduce.Program {
	return &mapreduce.MapJob[arrow.Record, arrow.Record]{
		Input: mrarrow.ReadBatches(),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(arrow.Record)) error {
			emit(batch.NewSlice(0, 1))
			emit(batch.NewSlice(1, 3))
			return nil
		},
		Output: mrarrow.WriteBatches(schema),
	}
}

func TestArrowReadsEachPartAndTheWhole(t *testing.T) {
	read := func(file string) string {
		r, err := ipc.NewFileReader(strings.NewReader(file))
		must(t, err)
		var text strings.Builder
		for i := range r.NumRecords() {
			batch, err := r.Record(i)
			must(t, err)
			must(t, array.RecordToJSON(batch, &text))
		}
		return text.String()
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": ipcFile(t, plain)}, SplitBytes: 100}
	got, err := mrtest.Run(t.Context(), slicer(plain), opts)
	must(t, err)
	var parts []string
	for _, part := range got.Parts {
		parts = append(parts, read(part))
	}
	if read(got.Output) != rows+rows || strings.Join(parts, "") != rows+rows || !slices.Contains(parts, "") {
		t.Errorf("the whole is %q, and the parts are %q", read(got.Output), parts)
	}

	opts.Compression = "gzip"
	got, err = mrtest.Run(t.Context(), slicer(plain), opts)
	must(t, err)
	if back, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": got.Output}}); err != nil || back.Output != rows+rows {
		t.Errorf("compressed: %+v, %v", back, err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	file := ipcFile(t, plain)
	for _, c := range []struct {
		program       mapreduce.Program
		content, want string
	}{
		{toJSON, "name,tags\n", "in: it is neither an Arrow IPC file nor a record file"},
		{toJSON, file[:len(file)-1], "in: the Arrow file is cut off or damaged"},
		{toJSON, "ARROW1", "cut off or damaged"},
		{slicer(lookup), file, `the field "name" cannot be written with a dictionary`},
		{slicer(plain), ipcFile(t, lookup), "the schemas differ"},
	} {
		_, err := mrtest.Run(t.Context(), c.program, mrtest.Options{Inputs: mrtest.Files{"in": c.content}})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
