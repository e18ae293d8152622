package source

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%.2000s\nwant\n%.2000s", got, want)
	}
}

// store writes files to a new working directory.
func store(t *testing.T, files mrtest.Files) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		must(t, os.MkdirAll(filepath.Dir(name), 0o700))
		must(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func describe(t *testing.T, opts mapreduce.Options, types string) *Table {
	t.Helper()
	overrides, err := ParseOverrides(types)
	must(t, err)
	table, err := Describe(t.Context(), opts, Overrides{Types: overrides})
	must(t, err)
	t.Cleanup(table.Close)
	return table
}

func describeFiles(t *testing.T, files mrtest.Files, types string) *Table {
	t.Helper()
	store(t, files)
	return describe(t, mapreduce.Options{Inputs: []string{"."}}, types)
}

func typesOf(schema value.Schema) string {
	text := value.Type{Kind: value.Struct, Fields: schema}.String()
	return text[len("struct(") : len(text)-1]
}

// choose returns the spec for some fields, or else for all.
func choose(table *Table, names ...string) Spec {
	spec := table.Spec
	if names == nil {
		names, spec.All = table.Schema.Names(), true
	}
	for _, name := range names {
		spec.Columns = append(spec.Columns, table.Schema.Path(name))
	}
	return spec
}

func rowText(spec Spec, row value.Row) string {
	cells := make([]string, len(row))
	for i, v := range row {
		t, _ := spec.Schema.Find(spec.Columns[i])
		if !v.IsNull() && v.Kind() != t.Kind {
			return "a value of the kind " + v.Kind().String() + " in a column of " + t.String()
		}
		cells[i] = string(value.AppendJSON(nil, v, t))
	}
	return strings.Join(cells, " ")
}

// run returns a line for each row.
func run(t *testing.T, spec Spec, opts mrtest.Options) (*mrtest.Result, error) {
	return mrtest.Run(t.Context(), &mapreduce.MapJob[value.Row, string]{
		Input: spec.Input(),
		Map: func(_ *mapreduce.Task, row value.Row, emit func(string)) error {
			emit(rowText(spec, row))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}, opts)
}

func rowsOf(t *testing.T, spec Spec, files mrtest.Files) string {
	t.Helper()
	result, err := run(t, spec, mrtest.Options{Inputs: files, InDirectory: true})
	must(t, err)
	return result.Output
}

func column(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

var (
	int32Type, int64Type = arrow.PrimitiveTypes.Int32, arrow.PrimitiveTypes.Int64
	stringType           = arrow.BinaryTypes.String
)

func batchOf(t *testing.T, rows string, fields ...arrow.Field) arrow.Record {
	t.Helper()
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrow.NewSchema(fields, nil), strings.NewReader(rows))
	must(t, err)
	return batch
}

func parquetOf(t *testing.T, groupRows int64, batch arrow.Record) string {
	t.Helper()
	var file bytes.Buffer
	must(t, pqarrow.WriteTable(array.NewTableFromRecords(batch.Schema(), []arrow.Record{batch}), &file, groupRows, nil, pqarrow.DefaultWriterProps()))
	return file.String()
}

func arrowStreamOf(t *testing.T, batch arrow.Record) string {
	t.Helper()
	var file bytes.Buffer
	w := ipc.NewWriter(&file, ipc.WithSchema(batch.Schema()))
	must(t, w.Write(batch))
	must(t, w.Close())
	return file.String()
}

func arrowFileOf(t *testing.T, batch arrow.Record) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "a.arrow"))
	must(t, err)
	defer file.Close()
	w, err := ipc.NewFileWriter(file, ipc.WithSchema(batch.Schema()))
	must(t, err)
	if batch.NumRows() > 0 {
		must(t, w.Write(batch))
	}
	must(t, w.Close())
	data, err := os.ReadFile(file.Name())
	must(t, err)
	return string(data)
}

func recordsOf(t *testing.T, records ...string) string {
	t.Helper()
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, record := range records {
		must(t, w.Add([]byte(record)))
	}
	must(t, w.Flush())
	return file.String()
}

func gzipOf(t *testing.T, content string) string {
	t.Helper()
	var file bytes.Buffer
	w, err := gzip.NewWriterLevel(&file, gzip.BestSpeed)
	must(t, err)
	_, err = w.Write([]byte(content))
	must(t, err)
	must(t, w.Close())
	return file.String()
}
