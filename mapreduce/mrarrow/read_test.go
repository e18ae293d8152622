package mrarrow_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/klauspost/compress/zstd"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

const endMarker = "\xff\xff\xff\xff\x00\x00\x00\x00"

// ipcStream has the rows twice.
func ipcStream(t testing.TB, schema *arrow.Schema, opts ...ipc.Option) string {
	var stream strings.Builder
	w := ipc.NewWriter(&stream, append(opts, ipc.WithSchema(schema))...)
	must(t, errors.Join(w.Write(batchOf(t, schema)), w.Write(batchOf(t, schema)), w.Close()))
	return stream.String()
}

func TestAStreamGivesItsBatchesOnce(t *testing.T) {
	stream := ipcStream(t, lookup)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write([]byte(stream))
	must(t, errors.Join(err, w.Close()))
	encoder, err := zstd.NewWriter(nil)
	must(t, err)
	for name, content := range map[string]string{
		"plain": stream, "LZ4 buffers": ipcStream(t, plain, ipc.WithLZ4()),
		"in gzip": zipped.String(), "in zstd": string(encoder.EncodeAll([]byte(stream), nil)),
	} {
		for _, size := range []int64{0, 301} {
			got, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": content}, SplitBytes: size})
			if err != nil || got.Output != rows+rows || len(got.Warnings) > 0 {
				t.Errorf("%s in splits of %d: %+v, %v", name, size, got, err)
			}
		}
	}
}

func TestAStreamWithoutItsEndIsReadWithAWarning(t *testing.T) {
	content := strings.TrimSuffix(ipcStream(t, plain), endMarker)
	got, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": content}})
	if err != nil || got.Output != rows+rows || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "in: the Arrow stream has no end marker") {
		t.Errorf("got %+v, %v", got, err)
	}
}

// polars puts no marker before a file's first schema, and its strings are views.
func TestAFileAsPolarsWritesIt(t *testing.T) {
	views := arrow.NewSchema([]arrow.Field{{Name: "name", Type: arrow.BinaryTypes.StringView}, tags}, nil)
	for _, schema := range []*arrow.Schema{plain, views} {
		file := []byte(ipcFile(t, schema))
		file = slices.Concat(file[:8], file[12:16], make([]byte, 4), file[16:])
		// The output takes only plain strings.
		copied, err := mrtest.Run(t.Context(), slicer(plain), mrtest.Options{Inputs: mrtest.Files{"in": string(file)}})
		must(t, err)
		got, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": copied.Output}})
		if err != nil || got.Output != rows+rows {
			t.Errorf("%v: %+v, %v", schema, got, err)
		}
	}
}

func TestUnreadableInputsAreNamed(t *testing.T) {
	stream := ipcStream(t, plain)
	for content, want := range map[string]string{
		stream[:len(stream)-20]: "cut off",
		"FEA1\x00\x00\x00\x00":  "Feather version 1",
	} {
		_, err := mrtest.Run(t.Context(), toJSON, mrtest.Options{Inputs: mrtest.Files{"in": content}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
