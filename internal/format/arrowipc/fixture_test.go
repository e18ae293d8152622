package arrowipc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

var (
	int32s = arrow.PrimitiveTypes.Int32
	texts  = arrow.BinaryTypes.String
	lookup = &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: texts}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func arrayOf(t testing.TB, of arrow.DataType, values string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(memory.DefaultAllocator, of, strings.NewReader("["+values+"]"))
	must(t, err)
	return a
}

// batchOf names its columns a, b and so on.
func batchOf(columns ...arrow.Array) arrow.Record {
	var fields []arrow.Field
	for i, c := range columns {
		fields = append(fields, arrow.Field{Name: string(rune('a' + i)), Type: c.DataType(), Nullable: true})
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, -1)
}

// fileOf is what Arrow's writer makes of batches.
func fileOf(t testing.TB, batches []arrow.Record, options ...ipc.Option) []byte {
	var out bytes.Buffer
	w, err := ipc.NewFileWriter(&teller{w: &out}, append(options, ipc.WithSchema(batches[0].Schema()))...)
	must(t, err)
	for _, batch := range batches {
		must(t, w.Write(batch))
	}
	must(t, w.Close())
	return out.Bytes()
}

// readAll goes on after a bad batch, and returns every error.
func readAll(data []byte) (batches []arrow.Record, err error) {
	var errs []error
	visit := func(_ int64, batch arrow.Record, err error) error {
		if err == nil {
			batches = append(batches, batch)
		}
		errs = append(errs, err)
		return nil
	}
	whole := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	if IsFile(data) {
		err = ReadFile(whole, 0, whole.Size(), visit)
	} else {
		_, err = ReadStream(whole, visit)
	}
	return batches, errors.Join(append(errs, err)...)
}

// wantBatches checks the types and the values of all that a file or a stream holds.
func wantBatches(t *testing.T, data []byte, want ...arrow.Record) {
	t.Helper()
	if !IsFile(data) && !IsStream(data) {
		t.Fatal("it is not recognised")
	}
	got, err := readAll(data)
	must(t, err)
	// Last, so that a batch which a later one has changed is noticed.
	if show(got) != show(want) {
		t.Errorf("got\n%swant\n%s", show(got), show(want))
	}
	for _, batch := range got {
		_, _, err := Encode(batch, MaxRecordBytes)
		must(t, err)
	}
}

func show(batches []arrow.Record) string {
	var out strings.Builder
	for _, batch := range batches {
		for i, c := range batch.Columns() {
			fmt.Fprintln(&out, batch.Schema().Field(i).Type, c.DataType(), c.NullN(), c)
		}
	}
	return out.String()
}

func wantError(t *testing.T, data []byte, want string) {
	t.Helper()
	if _, err := readAll(data); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

// streamOf is what Arrow's writer makes of batches.
func streamOf(t testing.TB, batches []arrow.Record, options ...ipc.Option) []byte {
	var out bytes.Buffer
	w := ipc.NewWriter(&out, append(options, ipc.WithSchema(batches[0].Schema()))...)
	for _, batch := range batches {
		must(t, w.Write(batch))
	}
	must(t, w.Close())
	return out.Bytes()
}
