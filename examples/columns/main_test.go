package main

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestColumns(t *testing.T) {
	text := arrow.BinaryTypes.String
	schema := arrow.NewSchema([]arrow.Field{{Name: "city", Type: text}, {Name: "note", Type: text}}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"city":"Oslo","note":"a"},{"city":"Lima","note":"b"}]`))
	if err != nil {
		t.Fatal(err)
	}
	var file strings.Builder
	w, err := mrparquet.WriteBatches(schema).NewWriter(nil, &file)
	if err != nil || w.Write(batch) != nil || w.Close() != nil {
		t.Fatal("cannot write the input", err)
	}
	result, err := mrtest.Run(t.Context(), job([]string{"city", "day"}), mrtest.Options{Inputs: mrtest.Files{"day=3/part": file.String()}})
	if want := `{"city":"Oslo","day":"3"}` + "\n" + `{"city":"Lima","day":"3"}` + "\n"; err != nil || result.Output != want {
		t.Fatalf("got %+v, %v, want %s", result, err, want)
	}
}
